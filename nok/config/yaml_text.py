"""YAML read as text, so that `010`, `1e3` and `no` reach the settings as they were typed.

It is built from the parser's events, which measures what aliases stand for without expanding them.
"""

import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from nok.config.entry import Entry
from nok.errors import NokWarning

MAX_DEPTH = 32
MAX_VALUES = 1_000_000
# libyaml is ten times as fast, and PyYAML's own parser explains a mistake better.
_LONG = 50_000


class _Node(NamedTuple):
    """`size` counts the values in `raw`, and `height` its levels. It was typed at start:end."""

    raw: Any
    size: int
    height: int
    start: int
    end: int


def load_text(content: str, where: Entry) -> Any:
    """Nested dictionaries and lists of strings, or None for an empty document."""
    fast = len(content) > _LONG and yaml.__with_libyaml__
    events = yaml.parse(content, Loader=yaml.CBaseLoader if fast else yaml.BaseLoader)
    documents: list[Any] = []
    try:
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise where.error(f"{_line(event)}: a second document begins; remove the ---.")
                documents.append(_Builder(events, where).node(next(events), where, 0).raw)
    except yaml.reader.ReaderError as error:
        raise where.error(
            f"character {error.position} is not valid text; save the file as UTF-8."
        ) from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise where.error(f"{line}{error.problem}; {_syntax_mend(content)}") from None
    return documents[0] if documents else None


class _Builder:
    def __init__(self, events: Iterator[Any], root: Entry) -> None:
        self._events, self._root = events, root
        # An anchor is None until its value is complete.
        self._anchors: dict[str, _Node | None] = {}
        self._size = 0

    def node(self, event: Any, where: Entry, depth: int) -> _Node:
        start, end = event.start_mark.index, event.end_mark.index
        if isinstance(event, yaml.AliasEvent):
            node = self._alias(event)._replace(start=start, end=end)
            self._grow(event, node.size, depth + node.height)
            return node
        before = self._size
        self._grow(event, 1, depth)
        if event.anchor:
            self._anchors[event.anchor] = None
        raw: Any
        if isinstance(event, yaml.ScalarEvent):
            raw, height = event.value, 0
        elif isinstance(event, yaml.SequenceStartEvent):
            raw, height = self._sequence(event, where, depth)
        else:
            raw, height = self._mapping(where, depth)
        node = _Node(raw, self._size - before, height, start, end)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, event: Any) -> _Node:
        if event.anchor not in self._anchors:
            raise self._root.error(
                f"{_line(event)}: found undefined alias {event.anchor!r}; "
                f"mark its value with &{event.anchor} further up."
            )
        if (node := self._anchors[event.anchor]) is None:
            raise self._root.error("an alias refers to itself; write the values out.")
        return node

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._size += size
        if depth > MAX_DEPTH:
            raise self._root.error(
                f"{_line(event)}: nested too deeply; the limit is {MAX_DEPTH} levels. "
                "Give a sweep as one flat list."
            )
        if self._size > MAX_VALUES:
            raise self._root.error(
                f"{_line(event)}: too many values, counting those that aliases repeat; "
                f"the limit is {MAX_VALUES:,}. Use ranges, or a table of points."
            )

    def _contents(self) -> Iterator[Any]:
        return itertools.takewhile(
            lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events
        )

    def _sequence(self, start: Any, where: Entry, depth: int) -> tuple[list[Any], int]:
        items = [self.node(event, where, depth + 1) for event in self._contents()]
        if start.flow_style:
            _check_commas(items, where)
        return [item.raw for item in items], 1 + max((item.height for item in items), default=0)

    def _mapping(self, where: Entry, depth: int) -> tuple[dict[str, Any], int]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        lines: dict[str, int] = {}
        height = 1
        for event in self._contents():
            key, line = self.node(event, where, depth + 1).raw, event.start_mark.line + 1
            if not isinstance(key, str):
                raise where.error(f"line {line}: a key is a list or a mapping; check the brackets.")
            key = key.strip()
            if key in lines:
                raise where.child(key).error(
                    f"given twice (lines {lines[key]} and {line}); keep one."
                )
            lines[key] = line
            value = self.node(next(self._events), where.child(key), depth + 1)
            if key != "<<":
                mapping[key], height = value.raw, max(height, value.height + 1)
                continue
            several = isinstance(value.raw, list)
            height = max(height, value.height - several)
            for other in reversed(value.raw if several else [value.raw]):
                merged |= {k: e.raw for k, e in where.child(key, other).children().items()}
        return merged | mapping, height


def _line(event: Any) -> str:
    return f"line {event.start_mark.line + 1}"


def _syntax_mend(content: str) -> str:
    # These are invisible, and YAML often stumbles only on a later line.
    for number, line in enumerate(content.splitlines(), 1):
        if re.search("[\t\u00a0\u202f\u3000]", line.partition("#")[0].rstrip()):
            return f"line {number} has a tab or a no-break space: type plain spaces."
    return "check the indentation, brackets and quotes."


def _check_commas(items: list[_Node], where: Entry) -> None:
    """In a list a comma always separates values; speak up where it was probably meant otherwise."""
    pairs = list(itertools.pairwise(items))
    tight = [
        f"{left.raw},{right.raw}"
        for left, right in pairs
        if right.start - left.end == 1
        and left.height == right.height == 0
        and re.fullmatch(r"[+-]?\d+,\d+(e[+-]?\d+)?", f"{left.raw},{right.raw}")
    ]
    mend = "write decimals with a point, thousands without a separator, and a space after commas."
    for text in tight:
        if re.search(r",0\d", text):
            raise where.error(f'"{text}" is ambiguous; {mend}')
    if tight and any(not left.height and right.start - left.end > 1 for left, right in pairs):
        message = f'{where.place}: "{tight[0]}" is read as two values; {mend}'
        warnings.warn(message, NokWarning, stacklevel=1)
