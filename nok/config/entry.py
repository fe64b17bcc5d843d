"""A value as it was typed, with its place."""

from collections.abc import Mapping
from dataclasses import dataclass
from os.path import exists, expanduser
from pathlib import Path
from typing import Any

from nok.config.values import is_null
from nok.errors import InputError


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
            space = "a plain space, not a no-break one," if "\u00a0" in self.raw else "a space"
            raise self.error(f'expected lines like "key: value", with {space} after the colon.')
        return {key: self.child(key, raw) for key, raw in self.raw.items()}

    def locate(self, name: str) -> Path:
        """A file named here: beside the config file, or failing that in the working folder."""
        path = Path(expanduser(name))
        beside = self.folder / path
        return (path if exists(path) and not exists(beside) else beside).absolute()
