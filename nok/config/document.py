"""YAML read as text, so that `010`, `1e3` and `no` reach the settings as they were typed."""

import codecs
import itertools
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from nok.config.values import is_null
from nok.errors import InputError, NokWarning


@dataclass(frozen=True)
class Entry:
    """A raw value and where it was typed. Relative paths in it start from `folder`."""

    raw: Any
    source: str
    keys: tuple[str, ...] = ()
    folder: Path = Path()

    @property
    def place(self) -> str:
        return f"{self.source}: {'.'.join(self.keys)}" if self.keys else self.source

    def error(self, reason: object) -> InputError:
        return InputError(f"{self.place}: {reason}")

    def child(self, key: str, raw: Any = None) -> "Entry":
        return Entry(raw, self.source, (*self.keys, key), self.folder)

    def children(self) -> dict[str, "Entry"]:
        if is_null(self.raw):
            return {}
        if not isinstance(self.raw, Mapping):
            raise self.error('expected lines like "key: value", with a space after the colon.')
        return {key: self.child(key, raw) for key, raw in self.raw.items()}

    def locate(self, name: str) -> Path:
        """A file named here: beside the config file, or failing that in the working folder."""
        path = Path(name).expanduser()
        beside = self.folder / path
        return (path if path.exists() and not beside.exists() else beside).absolute()


def read_document(path: Path) -> Entry:
    source = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
    where = Entry(None, source, folder=path.parent)
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        document = parse_document(content.decode("utf-16" if marked else "utf-8-sig"), where)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise where.error(f"line {line} is not valid text; save the file as UTF-8.") from None
    if is_null(document.raw):
        raise where.error("is empty; give it studies, or leave the file out.")
    return document


def parse_document(content: str, where: Entry) -> Entry:
    """Nested dictionaries and lists of strings."""
    try:
        node = yaml.compose(content, Loader=yaml.BaseLoader)
        raw = None if node is None else _construct(node, where)
    except yaml.reader.ReaderError as error:
        raise where.error(
            f"character {error.position} is not valid text; save the file as UTF-8."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise where.error(f"{line}{error.problem}; {_syntax_mend(content)}") from None
    except RecursionError:
        raise where.error("an alias refers to itself; write the values out.") from None
    return Entry(raw, where.source, where.keys, where.folder)


def _syntax_mend(content: str) -> str:
    # These are invisible, and YAML often stumbles only on a later line.
    for number, line in enumerate(content.splitlines(), 1):
        if re.search("[\t\u00a0\u202f\u3000]", line.partition("#")[0].rstrip()):
            return f"line {number} has a tab or a no-break space: type plain spaces."
    return "check the indentation, brackets and quotes."


def _construct(node: yaml.Node, where: Entry) -> Any:
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node, where)
        return [_construct(item, where) for item in node.value]
    if not isinstance(node, yaml.MappingNode):
        return node.value
    mapping: dict[str, Any] = {}
    merged: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key_node, value_node in node.value:
        key, line = str(key_node.value).strip(), key_node.start_mark.line + 1
        if key in lines:
            raise where.child(key).error(f"given twice (lines {lines[key]} and {line}); keep one.")
        lines[key] = line
        value = _construct(value_node, where.child(key))
        if key != "<<":
            mapping[key] = value
            continue
        for other in value if isinstance(value, list) else [value]:
            merged = {k: e.raw for k, e in where.child(key, other).children().items()} | merged
    return merged | mapping


def _check_commas(node: yaml.SequenceNode, where: Entry) -> None:
    """In a list a comma always separates values; speak up where it was probably meant otherwise."""
    pairs = list(itertools.pairwise(node.value))
    tight = [
        f"{left.value},{right.value}"
        for left, right in pairs
        if right.start_mark.index - left.end_mark.index == 1
        and re.fullmatch(r"[+-]?\d+,\d+(e[+-]?\d+)?", f"{left.value},{right.value}")
    ]
    mend = "write decimals with a point, thousands without a separator, and a space after commas."
    for text in tight:
        if re.search(r",0\d", text):
            raise where.error(f'"{text}" is ambiguous; {mend}')
    if tight and len(tight) < len(pairs) and node.flow_style:
        spaced = any(right.start_mark.index - left.end_mark.index > 1 for left, right in pairs)
        if spaced:
            message = f'{where.place}: "{tight[0]}" is read as two values; {mend}'
            warnings.warn(message, NokWarning, stacklevel=1)
