"""Telling decimal marks from thousands separators in a table's numbers."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from nok.errors import InputError

NUMBER = re.compile(
    r"(?P<sign>[-+−–]?)(?P<digits>[.,]?\d(?:[\d.,'’\s]*[\d.,])?)"
    r"(?P<tail>(?:e[-+−]?\d+)?\s*\*?\s*(?:h|pi|π)?)",
    re.IGNORECASE,
)
_LONGEST_NUMBER = 100
OTHER_MARK = {".": ",", ",": "."}
USUAL_MARKS = {",": ".", ";": ","}


def is_number(cell: str) -> bool:
    """Whether `cell` is a number in some locale."""
    return bool(_readings(cell))


class DecimalMarks:
    """What the numbers of a table that can be read only one way say about the others.

    "1.000" is one or a thousand. It is settled by its own column, or else by the whole table
    if that uses one mark throughout and the delimiter is the one that goes with it.
    """

    def __init__(self, rows: Iterable[Mapping[str, str]], delimiter: str) -> None:
        self._by_column: dict[str, set[str]] = defaultdict(set)
        for row in rows:
            for column, cell in row.items():
                readings = _readings(cell)
                if len(readings) == 1:
                    self._by_column[column].update(readings)
        seen = set().union(*self._by_column.values())
        self._of_table = seen if seen <= set(USUAL_MARKS.get(delimiter, ".,")) else set()

    def plain(self, column: str, cell: str) -> str:
        """Return `cell` with a decimal point and no separators. Other text is left as it is."""
        readings = _readings(cell)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), cell)
        marks = self._by_column[column] or self._of_table
        if len(marks) == 1:
            return readings[next(iter(marks))]
        whole, fraction = sorted(readings.values(), key=lambda text: "." in text)
        fraction = re.sub(r"\.\d+", lambda match: f"{match[0]}0", fraction)
        raise InputError(
            f'{column}: "{cell}" could have a decimal mark or a thousands separator; '
            f"write {fraction} or {whole}."
        )


@functools.lru_cache(maxsize=4096)
def _readings(cell: str) -> dict[str, str]:
    """Map each decimal mark under which `cell` is a number to that number's plain text."""
    match = NUMBER.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    if match is None:
        return {}
    sign = "" if match["sign"] in ("", "+") else "-"
    tail = match["tail"].replace("−", "-")
    readings = {}
    for mark, other in OTHER_MARK.items():
        whole, point, fraction = match["digits"].partition(mark)
        # Scientific notation is never grouped, so 1.000E+03 is not in doubt.
        grouped = not tail.lower().startswith("e") and re.fullmatch(
            rf"[1-9]\d{{0,2}}([{other}'’\s])\d{{3}}(\1\d{{3}})*", whole
        )
        if (grouped or re.fullmatch(r"\d*", whole)) and re.fullmatch(r"\d*", fraction):
            readings[mark] = sign + re.sub(r"\D", "", whole) + "." * len(point) + fraction + tail
    return readings
