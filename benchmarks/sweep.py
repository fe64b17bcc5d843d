"""Planning and tabulating 10,000 points, against 1,000."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import ROOT, process, table
from nok.pipeline.plans import dump_plan
from nok.pipeline.project import load_project

CONFIG = """
studies:
  many:
    gamma: {{start: 100, stop: 10000, step: 100}}
    alpha: {{start: 0, stop: 3, count: {alphas}}}
    seed: [0, 1]
"""


def _measure(points: int, example: Path) -> list[str]:
    folder = example.with_name(str(points))
    folder.mkdir()
    config, plan = folder / "many.yaml", folder / "plan.json"
    config.write_text(CONFIG.format(alphas=points // 200))
    snakemake = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores=1"]
    dry = process([*snakemake, "--dry-run", "--configfile", config], folder)

    step = load_project(ROOT, [config]).steps["many"][0]
    plan.write_text(dump_plan(step))
    for point in step.points:
        path = folder / "results" / point.file
        path.parent.mkdir(parents=True, exist_ok=True)
        os.link(example, path)
    tables = process([sys.executable, "-m", "nok", "step", plan], folder)
    figures = [
        f"{value:.{d}f}" for run in (dry, tables) for value, d in zip(run, (1, 0), strict=True)
    ]
    return [f"{len(step.points):,}", *figures]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # Every point is a link to this one real search on 512² points.
        example = Path(folder, "point.nc")
        process([sys.executable, "-m", "nok", "solve", f"--output={example}"])
        header = ["points", "dry run, s", "MB", "tables, s", "MB"]
        table(header, (_measure(points, example) for points in (1000, 10_000)))
