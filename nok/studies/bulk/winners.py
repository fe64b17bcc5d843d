"""Whether the lowest phase of a stored bulk point may be called its winner."""

from collections.abc import Mapping
from typing import Any

INCOMPLETE = (
    "No winner: this point was solved by an earlier release, without the gyroid, Fddd, HCP and the "
    "Frank-Kasper phases. Delete its file to have them compared."
)


def is_incomplete(attributes: Mapping[str, Any]) -> bool:
    """Files that do not list what they compared hold only the phases of one domain to a cell."""
    return attributes["dim"] == 3 and "compared" not in attributes


def doubt_of(attributes: Mapping[str, Any]) -> str:
    """ "incomplete", "unconverged" or "unresolved"; empty if the winner stands."""
    if is_incomplete(attributes):
        return "incomplete"
    if not attributes["converged"]:
        return "unconverged"
    return "" if attributes["stable"] else "unresolved"
