"""Finding a table's header, and the setting in each of its columns."""

import difflib
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from nok.config.decimals import is_number
from nok.config.records import Record, read_records
from nok.errors import InputError

MAX_LINES_ABOVE_HEADER = 100
# A tie goes to the first, so that "0,5" stays whole in a table of one column.
DELIMITERS = "\t;,| "
GREEK = {"α": "alpha", "γ": "gamma", "δ": "delta", "ε": "epsilon", "ω": "omega", "τ": "tau"}
NOTES = {"note", "notes", "comment", "comments", "remark", "remarks", "label", "id", "#"}
# What pandas, R and MATLAB call a column of row labels.
_INDEX = re.compile(r"unnamed:_?\d+(\.\d+)?|index|level_\d+|x(\.\d+)?|\.\.\.\d+|row(_?names?)?")
# NumPy, gnuplot and MATLAB users write the header as a comment.
_COMMENT_MARK = re.compile(r"""\s*(#+|%+|//+|!+) *\t?(?=["']|[^\W\d])""")
IGNORED = "#"


def find_header(path: Path, text: str, known: Collection[str]) -> tuple[str, Record]:
    """The rows' delimiter, and the line that names the most known columns.

    A comment is the header only where no other line is, and then the last of equals.
    """

    def score(candidate: tuple[str, Record]) -> tuple[bool, int, int]:
        delimiter, record = candidate
        names = [name for name in column_names(record, known) if name not in ("", IGNORED)]
        hits = sum(name in known for name in names)
        # A title such as "alpha and gamma scan" must not pass for a header split at spaces.
        return hits > 0 and (delimiter != " " or hits == len(names)), hits, hits - len(names)

    comments = dict(_comments(text))
    plain = [
        (delimiter, record)
        for delimiter in DELIMITERS
        for record in islice(read_records(path, text, delimiter), MAX_LINES_ABOVE_HEADER)
        if record.line not in comments
    ]
    best = max(plain, key=score, default=None)
    found = best is not None and score(best)[1] > 0
    if best and found and score(best)[0] and not any(map(is_number, best[1].cells)):
        return best
    top = min((record.line for _, record in plain if any(map(is_number, record.cells))), default=0)
    commented = [
        (delimiter, Record(line, record.cells))
        for line in reversed(comments)
        for delimiter in DELIMITERS
        for record in read_records(path, comments[line], delimiter)
        if line < top or not top
    ]
    other = max(commented, key=score, default=None)
    if other and score(other)[1] > 0 and not (best and score(best) >= score(other)):
        return _delimiter_below(path, text, *other), other[1]
    if best and found:
        return best
    raise InputError(
        f"{path}: no line names a setting; the table needs a header such as alpha,gamma,seed."
    )


def column_names(header: Record, known: Collection[str]) -> list[str]:
    """The setting that each cell names, `IGNORED` for notes and row labels, or else its text."""
    spellings = {name.lower(): name for name in known}
    names = []
    for cell in header.cells:
        name = unicodedata.normalize("NFKC", cell).strip("'").lower()
        name = re.sub(r"[\s-]+", "_", GREEK.get(name, name))
        if cell in known or name in spellings:
            names.append(cell if cell in known else spellings[name])
        else:
            names.append(IGNORED if name in NOTES or _INDEX.fullmatch(name) else name)
    return names


def check_columns(path: Path, header: Record, known: Collection[str]) -> None:
    columns = column_names(header, known)
    for cell, name in zip(header.cells, columns, strict=True):
        if name in ("", IGNORED):
            continue
        place = f'{path}: line {header.line}: column "{cell}"'
        if name not in known:
            close = difflib.get_close_matches(name, list(known), n=1)
            mend = f'did you mean "{close[0]}"?' if close else 'remove it, or name it "notes".'
            raise InputError(f"{place}: unknown setting; {mend}")
        if columns.count(name) > 1:
            raise InputError(f"{place}: appears twice; keep one.")


def _comments(text: str) -> Iterator[tuple[int, str]]:
    lines = islice(io.StringIO(text, newline=None), MAX_LINES_ABOVE_HEADER)
    for number, line in enumerate(lines, 1):
        if mark := _COMMENT_MARK.match(line):
            yield number, line[mark.end() :]


def _delimiter_below(path: Path, text: str, own: str, header: Record) -> str:
    """A commented header is typed by hand, often with another delimiter than the rows get."""
    for delimiter in (own, *DELIMITERS):
        below = (row for row in read_records(path, text, delimiter) if row.line > header.line)
        if len(next(below, header).cells) == len(header.cells):
            return delimiter
    return own
