"""A digest of the code behind a function, found by reading its imports and running none."""

import ast
import functools
import hashlib
import importlib.util
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_INSTALLED = {"site-packages", "dist-packages"}


@functools.cache
def code_digest(module: str) -> str:
    """Changes with the modules behind `module`, and with the data files that they name."""
    digests = map(_digest, sorted(modules_behind(module)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def modules_behind(module: str) -> set[str]:
    """Installed libraries are left out, except nok and the package of `module` itself."""
    own = {"nok", module.partition(".")[0]}
    reached, waiting = {module}, [module]
    while waiting:
        for name in _imports(waiting.pop()):
            if name not in reached and (name.partition(".")[0] in own or _is_editable(name)):
                reached.add(name)
                waiting.append(name)
    # A package's own code runs before that of any module in it.
    return {name.rsplit(".", up)[0] for name in reached for up in range(name.count(".") + 1)}


@functools.cache
def _spec(name: str) -> ModuleSpec | None:
    package, _, last = name.rpartition(".")
    if not package:
        try:
            return importlib.util.find_spec(name)
        except (ImportError, ValueError):
            return None
    folders = getattr(_spec(package), "submodule_search_locations", None)
    # By its last name alone, since a folder without __init__.py would look for its parent module.
    return PathFinder.find_spec(last, list(folders)) if folders else None


def _file(name: str) -> Path | None:
    spec = _spec(name)
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def _is_editable(name: str) -> bool:
    if name.partition(".")[0] in sys.stdlib_module_names:
        return False
    file = _file(name)
    return file is not None and _INSTALLED.isdisjoint(file.parts)


@functools.cache
def _nodes(name: str) -> list[ast.AST]:
    """The imports and the text constants. A file that does not parse fails in its job."""
    file = _file(name)
    try:
        tree = ast.parse(file.read_bytes() if file and file.suffix == ".py" else "")
    except (SyntaxError, ValueError):
        return []
    kinds = (ast.Import, ast.ImportFrom, ast.Constant)
    return [node for node in ast.walk(tree) if isinstance(node, kinds)]


@functools.cache
def _imports(name: str) -> set[str]:
    found: set[str] = set()
    if name.startswith("nok.") and _spec(name) is None:
        # A path of an earlier release may lead anywhere in the package.
        return set(_all_of_nok())
    for node in _nodes(name):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parts = name.split(".") + ["__init__"] * _is_package(name)
            base = ".".join([*parts[: -node.level], *filter(None, [node.module])])
            inner = (f"{base}.{alias.name}" for alias in node.names)
            found.update(each if _spec(each) else base for each in inner)
    return found - {""}


def _is_package(name: str) -> bool:
    return bool(getattr(_spec(name), "submodule_search_locations", None))


def _all_of_nok() -> Iterator[str]:
    folder = Path(__file__).parents[1]
    for file in folder.rglob("*.py"):
        parts = file.relative_to(folder).with_suffix("").parts
        yield ".".join(["nok", *parts]).removesuffix(".__init__")


@functools.cache
def _digest(name: str) -> bytes:
    if not (file := _file(name)):
        return b""
    texts = {node.value for node in _nodes(name) if isinstance(node, ast.Constant)}
    named = sorted(t for t in texts if isinstance(t, str) and _may_be_data(t))
    files = [file, *(path for text in named if (path := file.parent / text).is_file())]
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _may_be_data(text: str) -> bool:
    return "." in text and len(text) < 200 and text.isprintable()
