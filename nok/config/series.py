"""Several values at once: a list or a range, as a sweep axis or as the value of one setting."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from nok.config.values import (
    Choice,
    Flag,
    Integer,
    Nullable,
    Real,
    Type,
    is_null,
    parse_number,
    show,
    suggest,
)
from nok.errors import InputError

MAX_POINTS = 200_000

# The number of values, and the value at an index.
_Range = tuple[int, Callable[[int], float]]

RANGE_KEYS: dict[str, Type] = {
    "start": Real(),
    "stop": Real(),
    "step": Real(),
    "count": Integer(minimum=1, maximum=MAX_POINTS),
    "scale": Choice(("linear", "log")),
    "log": Flag(),
}


def parse_series(raw: Any, item: Type) -> tuple[Any, ...]:
    """The distinct values of a scalar, a list, a range or a list with ranges, in typed order."""
    if isinstance(raw, str):
        return (item.parse(raw),)
    series_length(raw)
    values: list[Any] = []
    for entry in raw if isinstance(raw, (list, tuple)) else [raw]:
        if isinstance(entry, Mapping):
            whole = isinstance(item.inner if isinstance(item, Nullable) else item, Integer)
            count, value_at = _read_range(entry, whole)
            values += (item.parse(value_at(index)) for index in range(count))
        else:
            values.append(item.parse(entry))
    if not values:
        raise InputError("the list is empty; give at least one value.")
    return tuple(dict.fromkeys(values))


def series_length(raw: Any) -> int:
    """How many values were typed, without expanding the ranges."""
    length = 0
    for entry in raw if isinstance(raw, (list, tuple)) else [raw]:
        length += _read_range(entry, False)[0] if isinstance(entry, Mapping) else 1
        if length > MAX_POINTS:
            raise InputError(f"the list has too many values; the limit is {MAX_POINTS:,}.")
    return length


def series_schema(item: Type) -> dict[str, Any]:
    one = {"anyOf": [item.schema(), {"$ref": "#/$defs/range"}]}
    return {"anyOf": [one, {"type": "array", "items": one}]}


@dataclass(frozen=True)
class Series:
    """A setting whose value is a whole list, which therefore is never a sweep axis."""

    item: Type
    limit: int = MAX_POINTS
    ordered: bool = False

    def parse(self, raw: Any) -> tuple[Any, ...]:
        if is_null(raw) or (isinstance(raw, (list, tuple)) and not raw):
            return ()
        values = parse_series(raw, self.item)
        if len(values) > self.limit:
            raise InputError(f"{len(values)} values are too many; the limit is {self.limit}.")
        return tuple(sorted(values)) if self.ordered else values

    def describe(self) -> str:
        return f"a list or range, each {self.item.describe()}"

    def schema(self) -> dict[str, Any]:
        return {"anyOf": [series_schema(self.item), {"type": "null"}]}


def _read_range(raw: Mapping[str, Any], whole: bool) -> _Range:
    given = {}
    for key, value in raw.items():
        if key not in RANGE_KEYS:
            raise InputError(f'a range has no key "{key}"; {suggest(key, RANGE_KEYS)}')
        try:
            given[key] = RANGE_KEYS[key].parse(value)
        except InputError as error:
            raise InputError(f"the range's {key}: {error}") from None
    if not {"start", "stop"} <= given.keys() or ("step" in given) == ("count" in given):
        raise InputError(
            "a range needs start, stop, and either step or count, "
            "like {start: 0, stop: 1, step: 0.1}."
        )
    if "log" in given and "scale" in given:
        raise InputError("give the range either scale or log, not both.")
    start, stop, step, count = (given.get(key) for key in ("start", "stop", "step", "count"))
    if given.get("scale") == "log" or given.get("log"):
        count, value_at = _log_range(given["start"], given["stop"], step, count)
        return count, (lambda index: round(value_at(index))) if whole else value_at
    # Decimal arithmetic makes the fourth value of 0, 0.1, ... the 0.3 that one would type.
    first, span = Decimal(repr(start)), Decimal(repr(stop)) - Decimal(repr(start))
    if count is None:
        count = _count_steps(float(span), given["step"], given)
        return count, lambda index: float(first + index * Decimal(repr(step)))
    return count, lambda index: float(first + index * span / max(count - 1, 1))


def _log_range(start: float, stop: float, factor: float | None, count: int | None) -> _Range:
    if min(start, stop, 1 if factor is None else factor) <= 0:
        raise InputError("a log range needs start, stop and step above 0.")
    span = math.log(stop) - math.log(start)
    if abs(span) > 700:
        raise InputError("a log range spans at most 300 powers of ten.")
    if factor is not None:
        step = math.log(factor)
        count = _count_steps(span, step, {"start": start, "stop": stop, "step": factor})
    else:
        assert count is not None
        step = span / max(count - 1, 1)
    # Twelve digits hide the last-place differences between maths libraries.
    return count, lambda index: parse_number(f"{start * math.exp(index * step):.12g}")


def _count_steps(span: float, step: float, typed: Mapping[str, Any]) -> int:
    if step == 0 or span / step < 0:
        raise InputError(
            f"a step of {show(typed['step'])} never leads from {show(typed['start'])} "
            f"to {show(typed['stop'])}; change the step, or swap start and stop."
        )
    if span / step >= MAX_POINTS:
        raise InputError(
            f"the range has {span / step + 1:.3g} values and the limit is {MAX_POINTS}; "
            "use a larger step."
        )
    return math.floor(span / step + 1e-9) + 1
