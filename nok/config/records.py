"""A table's file as text, and that text as rows of cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nok.errors import InputError

MAX_BYTES = 32 << 20
# A spreadsheet may save a million empty rows.
MAX_LINES = 1_200_000
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A row that starts with a spreadsheet's #DIV/0!, #N/A or ##### is a fault, not a comment.
COMMENT = re.compile(r"\s*((#+|//)([ \t]|$)|#[-.\d]|%)")


class Record(NamedTuple):
    line: int
    cells: list[str]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MB; split the table.")
    try:
        text = decode_text(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise InputError(f"{path}: longer than the limit of {MAX_LINES:,} lines; split the table.")
    return text


def decode_text(data: bytes) -> str:
    if data.startswith(WORKBOOK_SIGNATURES):
        raise InputError("this is a workbook, not text; save the sheet as CSV.")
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


def read_records(path: Path, text: str, delimiter: str) -> Iterator[Record]:
    """Yield the lines that hold something, without their trailing empty cells."""
    lines = ("" if COMMENT.match(row) else row for row in io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw] if any(raw) else []
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Record(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: not CSV ({error}); check its quotes.") from error
