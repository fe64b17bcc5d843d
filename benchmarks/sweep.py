"""Planning and tabulating 1,000, 10,000 and 100,000 points.

NOK_BENCH_POINTS sets other sizes, like 1000,10000. NOK_BENCH_OTHER names the Python of another
checkout, in its .venv, to set beside this one up to 10,000 points.
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import ROOT, process, table

SIZES = [int(size) for size in os.environ.get("NOK_BENCH_POINTS", "1000,10000,100000").split(",")]
OTHER = os.environ.get("NOK_BENCH_OTHER")
OTHER_UP_TO = 10_000
CONFIG = """
studies:
  many:
    gamma: {{start: 100, stop: 10000, step: 100}}
    alpha: {{start: 0, stop: 3, count: {alphas}}}
    seed: [0, 1]
"""
# Every point is a link to a copy of one real search on 512² points. The module paths are those
# that every release has.
PREPARE = """
import os, pathlib, shutil, sys
from nok.config.plans import dump_plan
from nok.config.project import load_project

root, config, example = map(pathlib.Path, sys.argv[1:])
step = load_project(root, [config]).steps["many"][0]
pathlib.Path("plan.json").write_text(dump_plan(step))
for number, point in enumerate(step.points):
    path = pathlib.Path("results", point.file)
    path.parent.mkdir(parents=True, exist_ok=True)
    if number % 1000:
        os.link(copy, path)
    else:
        copy = shutil.copy(example, path)
"""


def _measure(python: str, root: Path, points: int, scratch: Path) -> list[float]:
    """Seconds and megabytes of the dry run, then of the tables."""
    folder = scratch / "project"
    folder.mkdir()
    config, example = folder / "many.yaml", scratch / f"{root.name}-{python == OTHER}.nc"
    config.write_text(CONFIG.format(alphas=points // 200))
    run = ["env", f"PYTHONPATH={root}", python]
    if not example.exists():
        process([*run, "-m", "nok", "solve", f"--output={example}"], folder)
    snakemake = [*run, "-m", "snakemake", "-s", root / "Snakefile", "--cores=1"]
    dry = process([*snakemake, "--dry-run", "--configfile", config], folder)
    process([*run, "-c", PREPARE, root, config, example], folder)
    tables = process([*run, "-m", "nok", "step", "plan.json"], folder)
    shutil.rmtree(folder)
    return [*dry, *tables]


def _row(points: int, scratch: Path) -> list[str]:
    dry, dry_mb, tables, tables_mb = _measure(sys.executable, ROOT, points, scratch)
    row = [f"{points:,}", f"{dry:.1f}", f"{dry_mb:.0f}", f"{tables:.1f}", f"{tables_mb:.0f}"]
    if not OTHER:
        return row
    if points > OTHER_UP_TO:
        return [*row, "", ""]
    other = _measure(OTHER, Path(OTHER).absolute().parents[2], points, scratch)
    return [*row, f"{dry / other[0]:.2f}", f"{tables / other[2]:.2f}"]


def run() -> None:
    header = ["points", "dry run, s", "MB", "tables, s", "MB"]
    header += ["dry run ÷ other", "tables ÷ other"] if OTHER else []
    with tempfile.TemporaryDirectory() as scratch:
        table(header, (_row(points, Path(scratch)) for points in SIZES))
