"""Reading a table of points, however a spreadsheet saved it."""

import codecs
import csv
import difflib
import io
import os
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from typing import NamedTuple

from nok.config.decimals import DecimalMarks, is_number
from nok.errors import InputError

MAX_BYTES = 32 << 20
MAX_LINES_ABOVE_HEADER = 100
# A tie goes to the first, so that "0,5" stays whole in a table of one column.
DELIMITERS = "\t;,| "
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
GREEK = {"α": "alpha", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ω": "omega", "τ": "tau"}
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "label", "id", "#"}
# A row that starts with a spreadsheet's #DIV/0!, #N/A or ##### is a fault, not a comment.
COMMENT = re.compile(r"\s*(#+( |$)|#[-.\d])")
UNDECODED = "\ufffd"


class Row(NamedTuple):
    """A row's line in the file, and its filled cells by column, written with decimal points."""

    line: int
    values: dict[str, str]


class Record(NamedTuple):
    line: int
    cells: list[str]


def read_table(path: str | os.PathLike[str], known_columns: Collection[str]) -> list[Row]:
    """Return the rows below the header, which is the line that names the most known columns."""
    path = Path(path)
    text = _read_text(path)
    delimiter, header = _find_header(path, text, known_columns)
    columns = _columns(path, header, known_columns)
    rows = []
    for record in _records(path, text, delimiter):
        if record.line < header.line:
            _check_title(path, record, header)
        elif [_column_name(cell) for cell in record.cells] != columns:
            rows.append(_row(path, record, columns, delimiter))
    rows = [row for row in rows if row.values]
    if not rows:
        raise InputError(f"{path}: no rows below the header; add one row for each point.")
    marks = DecimalMarks([row.values for row in rows], delimiter)
    return [_with_decimal_points(path, row, marks) for row in rows]


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB; split the table.")
    if data.startswith(WORKBOOK_SIGNATURES):
        raise InputError(f"{path}: this is a workbook, not text; save the sheet as CSV.")
    # Text in a legacy code page is refused only if a cell that is used turns out to need it.
    text = data.decode(_encoding(data), errors="replace")
    return re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a\0")


def _encoding(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    return "utf-8"


def _records(path: Path, text: str, delimiter: str) -> Iterator[Record]:
    """Yield the lines that hold something, without their trailing empty cells."""
    lines = ("" if COMMENT.match(row) else row for row in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Record(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: not CSV ({error}); check its quotes.") from error


def _column_name(cell: str) -> str:
    name = unicodedata.normalize("NFKC", cell).lower()
    return re.sub(r"[\s-]+", "_", GREEK.get(name, name))


def _find_header(path: Path, text: str, known: Collection[str]) -> tuple[str, Record]:
    def score(candidate: tuple[str, Record]) -> tuple[bool, int, int]:
        delimiter, record = candidate
        names = [name for name in map(_column_name, record.cells) if name and name not in NOTES]
        hits = sum(name in known for name in names)
        # A title such as "alpha and gamma scan" must not pass for a header split at spaces.
        return hits > 0 and (delimiter != " " or hits == len(names)), hits, hits - len(names)

    candidates = [
        (delimiter, record)
        for delimiter in DELIMITERS
        for record in islice(_records(path, text, delimiter), MAX_LINES_ABOVE_HEADER)
    ]
    best = max(candidates, key=score, default=None)
    if best is None or score(best)[1] == 0:
        raise InputError(
            f"{path}: no line names a setting; the table needs a header such as alpha,gamma,seed."
        )
    return best


def _columns(path: Path, header: Record, known: Collection[str]) -> list[str]:
    columns = [_column_name(cell) for cell in header.cells]
    for cell, name in zip(header.cells, columns, strict=True):
        if not name or name in NOTES:
            continue
        place = f'{path}: line {header.line}: column "{cell}"'
        if name not in known:
            close = difflib.get_close_matches(name, list(known), n=1)
            mend = f'did you mean "{close[0]}"?' if close else 'remove it, or name it "notes".'
            raise InputError(f"{place}: unknown setting; {mend}")
        if columns.count(name) > 1:
            raise InputError(f"{place}: appears twice; keep one.")
    return columns


def _check_title(path: Path, record: Record, header: Record) -> None:
    if all(is_number(cell) for cell in record.cells if cell):
        raise InputError(
            f"{path}: line {record.line}: numbers above the header on line {header.line}; "
            "keep one table in the file, with its header on top."
        )


def _row(path: Path, record: Record, columns: list[str], delimiter: str) -> Row:
    place = f"{path}: line {record.line}"
    values = {}
    for column, cell in zip_longest(columns, record.cells, fillvalue=""):
        if not cell or column in NOTES:
            continue
        if not column:
            mend = "name its column or remove it"
            if delimiter == ",":
                mend += ", and write numbers without commas (0.5, 1000)"
            raise InputError(f'{place}: "{cell}" stands under no heading; {mend}.')
        if UNDECODED in cell:
            raise InputError(f'{place}: {column}: "{cell}" is not UTF-8; save as "CSV UTF-8".')
        if "\n" in cell:
            raise InputError(f"{place}: {column}: the cell spans lines; check its quotes.")
        values[column] = cell
    for left, right in pairwise(record.cells if delimiter == "," else []):
        if re.fullmatch(r"[1-9]\d{0,2},0\d\d", f"{left},{right}"):
            raise InputError(
                f'{place}: "{left},{right}" could be one number or two; '
                f"write {left}{right}, or {left},{int(right)} for two."
            )
    return Row(record.line, values)


def _with_decimal_points(path: Path, row: Row, marks: DecimalMarks) -> Row:
    try:
        return Row(row.line, {name: marks.plain(name, cell) for name, cell in row.values.items()})
    except InputError as error:
        raise InputError(f"{path}: line {row.line}: {error}") from None
