"""A point's settings as the flags of a command, and back."""

import argparse
import shlex
from collections.abc import Mapping
from typing import Any

from nok.config.document import Entry, parse_document
from nok.config.settings import SETTINGS, Point, SettingError
from nok.config.values import show
from nok.errors import InputError


def flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")


def point_from_flags(options: argparse.Namespace, base: Mapping[str, Any] = {}) -> Point:
    typed = {k: v for k, v in vars(options).items() if k in SETTINGS and v is not None}
    if "snapshots" in typed:
        typed["snapshots"] = parse_document(typed["snapshots"], Entry(None, "--snapshots")).raw
    try:
        return Point.parse({**base, **typed})
    except SettingError as error:
        raise InputError(f"{flag(error.key)}: {error.reason}") from None


def flags_of(point: Point) -> str:
    """The flags, quoted for a shell, with which `nok solve` gives this point."""
    changed = {k: v for k, v in point.effective().items() if v != SETTINGS[k].default}
    return shlex.join(f"{flag(key)}={show(value)}" for key, value in changed.items())
