"""The setting `phases`: names of bulk phases, and phases that a user defines.

Its value is the list as one line of YAML, so that it fits a flag, a table's cell and an attribute.
"""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from nok.config.entry import Entry
from nok.config.series import Series
from nok.config.values import Flag, Text, clean, is_null, parse_number, suggest
from nok.config.yaml_text import load_text
from nok.errors import InputError

ALL = "all"
Item = str | dict[str, Any]


def _numbers(raw: Any) -> Any:
    return list(map(_numbers, raw)) if isinstance(raw, list | tuple) else parse_number(raw)


_KEYS: dict[str, Callable[[Any], Any]] = {
    "name": lambda raw: _name(Text().parse(raw)),
    "space_group": Text().parse,
    "sites": _numbers,
    "field": Text().parse,
    "variable": Text().parse,
    "cell": _numbers,
    "inverse": Flag().parse,
}


@dataclass(frozen=True)
class PhaseList(Series):
    """An item that ends in one of `suffixes` is a field's file, and is named after it."""

    suffixes: tuple[str, ...] = ()

    def parse(self, raw: Any) -> Any:
        if is_null(raw):
            return ALL
        if isinstance(raw, str):
            raw = items(raw.strip()[1:-1] if re.fullmatch(r"\s*\[.*\]\s*", raw, re.DOTALL) else raw)
        parsed = [self._item(each) for each in (raw if isinstance(raw, list | tuple) else [raw])]
        if not parsed:
            raise InputError(f"the list is empty; give some phases, or {ALL}.")
        return _text(parsed)

    def _item(self, raw: Any) -> Item:
        if not isinstance(raw, Mapping):
            if not clean(raw).endswith(self.suffixes):
                return _name(raw)
            stem = os.path.splitext(os.path.basename(raw))[0]
            raw = {"name": re.sub(r"[^\w+-]+", " ", stem), "field": raw}
        phase = {}
        for key, value in raw.items():
            if key not in _KEYS:
                raise InputError(f'a phase has no key "{key}"; {suggest(key, _KEYS)}')
            try:
                phase[key] = _KEYS[key](value)
            except InputError as error:
                raise InputError(f"a phase's {key}: {error}") from None
        if "name" not in phase:
            raise InputError("a phase of your own needs a name, like name: mine.")
        return phase

    def describe(self) -> str:
        return f"`{ALL}`, or a list of names and phases of your own"

    def schema(self) -> dict[str, Any]:
        own = {"type": "object", "propertyNames": {"enum": list(_KEYS)}, "required": ["name"]}
        item = {"anyOf": [self.item.schema(), own]}
        return {"anyOf": [item, {"type": "array", "items": item}]}


def items(value: str) -> list[Any]:
    """The names and mappings in a value, with every number still as text."""
    return list(load_text(f"[{value}]", Entry(None, "the list")))


def definitions(value: str) -> list[Item]:
    """The names in a parsed value, and the keys of each phase that it defines."""
    return [
        each if isinstance(each, str) else {key: _KEYS[key](raw) for key, raw in each.items()}
        for each in items(value)
    ]


def with_files(value: str, replace: Callable[[str], object]) -> str:
    """A parsed value with the path of each field replaced."""
    return _text(
        [
            each | {"field": str(replace(each["field"]))}
            if isinstance(each, dict) and "field" in each
            else each
            for each in definitions(value)
        ]
    )


def _name(raw: Any) -> str:
    name = " ".join(clean(raw).replace("σ", "sigma").replace("_", " ").split())
    if not re.fullmatch(r"\w[\w +-]{0,59}", name):
        raise InputError(
            f'"{raw}" is no name for a phase; use up to 60 letters, digits and spaces.'
        )
    return name


def _text(phases: list[Item]) -> str:
    """The same text for the same choice, in whatever order it was typed."""
    names = sorted({each for each in phases if isinstance(each, str)})
    own = (each for each in phases if isinstance(each, dict))
    defined = sorted({json.dumps(each, sort_keys=True, ensure_ascii=False) for each in own})
    return ", ".join([*names, *defined])
