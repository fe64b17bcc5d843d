"""Reading a config file, or the YAML of a flag."""

import codecs
from pathlib import Path

from nok.config.entry import Entry
from nok.config.values import is_null
from nok.errors import InputError

__all__ = ["Entry", "parse_document", "read_document"]

MAX_BYTES = 4 << 20


def read_document(path: Path) -> Entry:
    source = str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}.") from None
    where = Entry(None, source, folder=path.parent)
    if len(content) > MAX_BYTES:
        raise where.error(
            f"larger than the limit of {MAX_BYTES >> 20} MB; use ranges, or a table of points."
        )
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
    # Imported here because a solver job seldom needs YAML.
    from nok.config.yaml_text import load_text

    return Entry(load_text(content, where), where.source, where.keys, where.folder)
