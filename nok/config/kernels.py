"""A user's kernel file: what it takes, read from its text, and running it."""

import ast
import contextlib
import functools
import hashlib
import inspect
import os
import sys
import traceback
import types
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

from nok.config.definitions import SETTINGS, SettingError, parse_setting
from nok.config.reserved import is_reserved
from nok.config.values import Flag, parse_number, show, tidy
from nok.errors import InputError

MAX_KERNEL_BYTES = 2**20
REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class KernelFile:
    """One version of a kernel file. `arguments` are the settings that it takes.

    A stored point has only `path`, `digest` and `arguments`, which identify it.
    """

    path: str
    digest: str
    arguments: tuple[str, ...]
    function: str = field(default="", compare=False)
    defaults: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    source: bytes = field(default=b"", compare=False, repr=False)

    def complete(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """A value for each argument: the one in `values`, or else the file's default."""
        return {name: self._value(name, values.get(name)) for name in self.arguments}

    def require_unchanged(self) -> "KernelFile":
        """The file as it is now, which must be this version."""
        if not os.path.isfile(self.path):
            raise SettingError("kernel", f'"{self.path}" is gone; put the file back.')
        if (now := read_kernel(self.path)).digest != self.digest:
            raise SettingError(
                "kernel",
                f'"{self.path}" has changed since this point was made; restore its text, which '
                "a point's file keeps in the attribute kernel_source, or solve the point again.",
            )
        return now

    def bind(self, values: Mapping[str, Any]) -> dict[str, Callable[..., Any]]:
        """Run the file. Its `symbol` and `slope` of (k, dim), or its `density` of (r, dim)."""
        now = self.require_unchanged()
        given = {name: _like(now.defaults[name], values[name]) for name in self.arguments}
        found = _run(self.path, now.source, now.digest)
        names = ("symbol", "slope") if now.function == "symbol" else ("density",)
        return {n: _bound(n, found[n], given) for n in names if callable(found.get(n))}

    def _value(self, name: str, value: Any) -> Any:
        default = self.defaults.get(name, REQUIRED)
        if value is None and default is REQUIRED:
            if name in SETTINGS:
                return SETTINGS[name].default
            raise SettingError(
                name, f"{Path(self.path).name} needs a value; set one, or give it a default there."
            )
        value = default if value is None else value
        try:
            if isinstance(default, bool):
                return show(Flag().parse(value))
            if isinstance(default, str):
                return show(value)
            if isinstance(value, str):
                return parse_number(value) if isinstance(default, Real) else value
            if name in SETTINGS and value is default:
                return parse_setting(name, SETTINGS[name].default if value is None else value)
        except InputError as error:
            raise SettingError(name, getattr(error, "reason", str(error))) from None
        return None if value is None else tidy(float(value))


def read_kernel(path: str) -> KernelFile:
    """Describe the file without running it, unless its text alone does not tell."""
    path = str(Path(os.path.expanduser(path)).absolute())
    sources = _sources(Path(path), {})
    digest = hashlib.sha256(b"\0".join(sources.values())).hexdigest()
    return _describe(path, sources[Path(path)], digest)


def _sources(path: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """The file and the modules beside it that it imports: an edit to any is a new kernel."""
    if not os.path.isfile(path):
        raise SettingError("kernel", f'there is no file "{path}"; check its path.')
    try:
        with path.open("rb") as stream:
            found[path] = stream.read(MAX_KERNEL_BYTES + 1)
    except OSError as error:
        raise SettingError("kernel", f'cannot read "{path}": {error.strerror}.') from None
    if len(found[path]) > MAX_KERNEL_BYTES:
        raise SettingError("kernel", f'"{path}" is larger than the limit of 1 MB; shorten it.')
    for module in _imports(str(path), found[path]):
        beside = path.with_name(f"{module}.py")
        if beside not in found and beside.is_file():
            _sources(beside, found)
    return found


def _parse(path: str, source: bytes) -> ast.Module:
    try:
        # Compiling finds more than parsing does, such as a repeated argument.
        compile(source, path, "exec", dont_inherit=True)
        return ast.parse(source, path)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = f"line {number}: " if (number := getattr(error, "lineno", None)) else ""
        reason = getattr(error, "msg", "nested too deeply")
        raise SettingError("kernel", f"{path}: {line}not valid Python: {reason}.") from None


@functools.lru_cache(maxsize=256)
def _imports(path: str, source: bytes) -> list[str]:
    nodes = list(ast.walk(_parse(path, source)))
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    return names + [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module]


@functools.lru_cache(maxsize=256)
def _describe(path: str, source: bytes, digest: str) -> KernelFile:
    found = _outline(_parse(path, source)) or _run(path, source, digest)
    function = next((name for name in ("symbol", "density") if callable(found.get(name))), None)
    if function is None:
        raise SettingError(
            "kernel", f"{path}: defines neither symbol(k, dim, ...) nor density(r, ...); add one."
        )
    defaults = {}
    for parameter in _further(path, function, found[function]):
        name, default = parameter.name, parameter.default
        if not (default is REQUIRED or isinstance(default, Real | str | None)):
            continue
        if is_reserved(name):
            raise SettingError(
                "kernel",
                f'{path}: the argument "{name}" of {function} has the name of one of nok\'s own '
                "settings or results; rename it.",
            )
        defaults[name] = default
    return KernelFile(path, digest, tuple(defaults), function, defaults, source)


def _outline(tree: ast.Module) -> dict[str, Any]:
    """The kernel's function with an empty body, if it is one plain `def` with literal defaults."""
    for name in ("symbol", "density"):
        bindings = [node for node in ast.walk(tree) if _binds(node) in (name, "*")]
        match bindings:
            case []:
                continue
            case [ast.FunctionDef(args=arguments, decorator_list=[]) as node] if node in tree.body:
                with contextlib.suppress(ValueError):
                    return {name: _stub(arguments)}
        break
    return {}


def _binds(node: ast.AST) -> str | None:
    match node:
        case ast.alias():
            return node.asname or node.name
        case ast.FunctionDef(name=name) | ast.Name(id=name, ctx=ast.Store()):
            return name
    return None


def _stub(arguments: ast.arguments) -> Any:
    for default in filter(None, [*arguments.defaults, *arguments.kw_defaults]):
        ast.literal_eval(default)
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return eval(f"lambda {ast.unparse(arguments)}: None", {})


def _further(path: str, name: str, function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The parameters after k and dim, or after r."""
    usual = "symbol(k, dim, ...)" if name == "symbol" else "density(r, ...)"
    try:
        every = list(inspect.signature(function).parameters.values())
    except ValueError:
        every = []
    leading, rest = (every[:2], every[2:]) if name == "symbol" else (every[:1], every[1:])
    positional = [p for p in leading if p.kind <= p.POSITIONAL_OR_KEYWORD or p.name == "dim"]
    mistaken = [
        p
        for p in leading[1:]
        if p.name != "dim" and (p.name in SETTINGS or p.default is not REQUIRED)
    ]
    if len(positional) < usual.count(",") or mistaken:
        raise SettingError("kernel", f"{path}: {name} must be a function like {usual}.")
    return [p for p in rest if p.name != "dim" and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]


@functools.lru_cache(maxsize=32)
def _run(path: str, source: bytes, digest: str) -> dict[str, Any]:
    # Run from the bytes that were hashed: a cached .pyc can miss an edit within the same second.
    module = types.ModuleType(f"nok_kernel_{digest[:16]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    beside = [each.stem for each in _sources(Path(path), {}) if each != Path(path)]
    hidden = {name: sys.modules.pop(name) for name in beside if name in sys.modules}
    saved = sys.path[:], sys.dont_write_bytecode
    sys.path.insert(0, os.path.dirname(path))
    sys.dont_write_bytecode = True
    try:
        exec(compile(source, path, "exec"), vars(module))  # noqa: S102
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
        line = f"line {lines[-1]}: " if lines else ""
        raise SettingError("kernel", f"{path}: {line}{type(error).__name__}: {error}") from error
    finally:
        sys.path[:], sys.dont_write_bytecode = saved
        sys.modules.update(hidden)
    return vars(module)


def _bound(name: str, function: Callable[..., Any], given: Mapping[str, Any]) -> Callable[..., Any]:
    taken = inspect.signature(function).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in taken.values())
    keywords = {key: value for key, value in given.items() if key in taken or takes_any}
    if "dim" in taken and taken["dim"].kind != inspect.Parameter.POSITIONAL_ONLY:
        return lambda x, dim: function(x, dim=dim, **keywords)
    if name == "density":
        return lambda r, dim: function(r, **keywords)
    return lambda k, dim: function(k, dim, **keywords)


def _like(default: Any, value: Any) -> Any:
    """A setting's value in the type of the file's default, so that a count can index or loop."""
    if isinstance(default, bool):
        return value == "true"
    whole = isinstance(default, int) and isinstance(value, float) and value.is_integer()
    return int(value) if whole else value
