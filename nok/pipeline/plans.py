"""Plans: each step written to a file, which is all that its job is told.

A plan is an input of its rule and is rewritten only when it changes. So Snakemake reruns a step
whose points, arguments or drawing code changed from file times alone, without its own metadata.
"""

import dataclasses
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from nok.config.layout import plan_folder
from nok.config.settings import Point
from nok.errors import NokError
from nok.studies.study import Step

_PACKAGE = Path(__file__).parent.parent


def plan_file(owner: str, step: Step) -> str:
    return f"{plan_folder(owner)}/{step.name}.json"


def dump_plan(step: Step) -> str:
    plan = {field.name: getattr(step, field.name) for field in dataclasses.fields(step)}
    del plan["captions"], plan["solve_count"], plan["checkpoint_seconds"]
    plan["points"] = [_dump_point(point) for point in step.points]
    plan["solves"] = step.solves and _dump_point(step.solves)
    # A solver step is not repeated for a change of code: the numerics version decides that.
    code = "" if step.solves else _code_digest(step.call.partition(":")[0])
    return json.dumps({"step": plan, "code": code})


def read_plan(path: Path) -> Step:
    try:
        plan = json.loads(path.read_text(encoding="utf-8"))["step"]
    except (OSError, ValueError, KeyError):
        raise NokError(f"{path}: not a readable plan; run snakemake to write it again.") from None
    changes = {
        "points": tuple(map(_load_point, plan["points"])),
        "solves": plan["solves"] and _load_point(plan["solves"]),
        "outputs": tuple(plan["outputs"]),
        "inputs": tuple(plan["inputs"]),
    }
    return Step(**plan | changes)


def _dump_point(point: Point) -> dict[str, Any]:
    return {"key": point.key, "settings": point.settings() | {"threads": None}}


def _load_point(entry: dict[str, Any]) -> Point:
    settings: dict[str, Any] = {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in entry["settings"].items()
    }
    point = Point(**settings)
    if point.key != entry["key"]:
        cause = point.initial if point.starts_from_file else "nok"
        raise NokError(f"{cause} changed after this run began; run snakemake again.")
    return point


def _code_digest(module: str) -> str:
    return _folder_digest(_PACKAGE.joinpath(*module.split(".")[1:-1]))


@functools.cache
def _folder_digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:16]
