"""From the keys of one study to its points."""

import itertools
import math
import os
from collections.abc import Mapping
from typing import Any

from nok.config.document import Entry
from nok.config.methods import METHODS, load
from nok.config.series import MAX_POINTS, Series, parse_series
from nok.config.settings import SETTINGS, STARTS, Point, Setting, SettingError
from nok.config.table import read_table
from nok.config.values import Choice, Text, Type, suggest
from nok.errors import InputError
from nok.studies import KINDS
from nok.studies.study import Kind, Study

Entries = Mapping[str, Entry]

STUDY_KEYS = {
    "kind": Setting("sweep", Choice(KINDS), "What the study computes."),
    "points": Setting(
        None,
        Text(),
        "A CSV table with a column per setting. Each row is combined with the study's other axes.",
    ),
}
RESERVED_NAMES = ("all", "solve", "points", "tables", "figures", "logs", "checkpoints")
MAX_NAME_BYTES = 120


def parse_entry(entry: Entry, kind: Type) -> Any:
    try:
        return kind.parse(entry.raw)
    except InputError as error:
        raise entry.error(error) from None


def parse_options(entries: Entries, options: Mapping[str, Setting]) -> dict[str, Any]:
    return {
        key: parse_entry(entries[key], option.type) if key in entries else option.default
        for key, option in options.items()
    }


def parse_axis(key: str, entry: Entry) -> tuple[Any, ...]:
    """The values that one setting takes."""
    if key not in SETTINGS:
        raise entry.error(f"unknown setting; {suggest(key, SETTINGS)}")
    kind = SETTINGS[key].type
    try:
        values = (
            (kind.parse(entry.raw),) if isinstance(kind, Series) else parse_series(entry.raw, kind)
        )
    except InputError as error:
        raise entry.error(error) from None
    if key == "initial":
        return tuple(value if value in STARTS else str(entry.locate(value)) for value in values)
    if key == "threads" and len(values) > 1:
        raise entry.error("does not change the result, so it cannot be an axis; give one number.")
    return values


def expand_study(where: Entry, own: Entries, defaults: Entries, overrides: Entries) -> Study:
    """Check one study. Later ranks win: defaults, the kind's, its own keys, its table, overrides."""
    name = where.keys[-1]
    _check_name(name, where)
    kind_name = parse_entry(own["kind"], STUDY_KEYS["kind"].type) if "kind" in own else "sweep"
    kind: Kind = load(KINDS[kind_name])
    known = [*SETTINGS, *STUDY_KEYS, *kind.options]
    for key, entry in own.items():
        if key not in known:
            raise entry.error(f"unknown setting; {suggest(key, known)}")
    options = parse_options(own, kind.options)
    typed = {key: entry for key, entry in own.items() if key in SETTINGS}
    rows = _read_rows(own["points"]) if "points" in own else [{}]
    presets = {key: where.child(key, raw) for key, raw in kind.defaults.items()}
    points, axes = _combine(where, {**defaults, **presets, **typed}, rows, overrides)
    for method in {point.method for point in points}:
        if METHODS[method].kind not in (None, kind_name):
            raise where.child("method").error(f'"{method}" needs kind: {METHODS[method].kind}.')
    # Figures put the first axis along x, so the study's own order comes before the defaults'.
    axes.sort(key=lambda axis: list(typed).index(axis) if axis in typed else len(typed))
    return Study(name, kind_name, where.place, points, tuple(axes), options)


def _combine(
    where: Entry, base: Entries, rows: list[dict[str, Entry]], overrides: Entries
) -> tuple[tuple[Point, ...], list[str]]:
    shared, forced = _parse_all(base), _parse_all(overrides)
    blocks = [shared | _parse_all(row) | forced for row in rows]
    total = sum(math.prod(map(len, block.values())) for block in blocks)
    if total > MAX_POINTS:
        raise where.error(
            f"{total:,} points are too many; the limit is {MAX_POINTS:,}. "
            "Shorten an axis or split the study."
        )
    points: dict[Point, None] = {}
    for row, block in zip(rows, blocks, strict=True):
        for values in itertools.product(*block.values()):
            try:
                points[Point.from_values(dict(zip(block, values, strict=True)))] = None
            except SettingError as error:
                entry = {**base, **row, **overrides}.get(error.key, where.child(error.key))
                own = entry.keys[:-1] == where.keys or error.key in row
                suffix = "" if own else f" (In study {where.keys[-1]}.)"
                raise entry.error(error.reason + suffix) from None
    # Judged on what was typed: epsilon: 10h follows the grid, and is not an axis of its own.
    keys = dict.fromkeys(key for block in blocks for key in block if key != "threads")
    typed = {
        key: {value for block in blocks for value in block.get(key, [SETTINGS[key].default])}
        for key in keys
    }
    return tuple(points), [key for key in keys if len(typed[key]) > 1]


def _parse_all(entries: Entries) -> dict[str, tuple[Any, ...]]:
    return {key: parse_axis(key, entry) for key, entry in entries.items()}


def _read_rows(entry: Entry) -> list[dict[str, Entry]]:
    path = entry.locate(parse_entry(entry, Text()))
    if not os.path.isfile(path):
        raise entry.error(f'there is no file "{path}"; check its path.')
    return [
        {
            column: Entry(text, f"{path.name}: line {row.line}", (column,), path.parent)
            for column, text in row.values.items()
        }
        for row in read_table(path, list(SETTINGS))
    ]


def _check_name(name: str, where: Entry) -> None:
    if not name or not name.isprintable() or name[0] in ".-" or set(name) & set("/\\{}"):
        raise where.error(
            "a study's name becomes a folder and a target, so it cannot be empty, "
            "begin with . or -, or hold / \\ { }; rename it."
        )
    if name.casefold() in RESERVED_NAMES:
        raise where.error(f"the name is taken (so are {', '.join(RESERVED_NAMES)}); rename it.")
    if len(name.encode()) > MAX_NAME_BYTES:
        raise where.error(f"the name is too long; keep it to {MAX_NAME_BYTES} characters.")
