"""Searches in a large box and in 3D, against the same search in the usual box."""

import statistics
import tempfile
from pathlib import Path

from benchmarks.measuring import INTERPRETERS, process, table
from nok.storage.netcdf import read_header

USUAL = ["--alpha=1.5", "--gamma=7000"]
CASES = {
    "usual": USUAL,
    "nine times the area": [*USUAL, "--half-width=3", "--penalty=111.1"],
    "3D, 64³": ["--dim=3", "--grid=64", "--gamma=1500", "--epsilon=0.08", "--omega=0.15"],
}
SEEDS = (0, 1, 2)


def _rows(name: str, python: str, output: Path) -> list[list[str]]:
    solve = [python, "-P", "-m", "nok", "solve", f"--output={output}"]
    process([*solve, "--grid=64", "--epsilon=0.2", "--gamma=50"])  # Fills the compile cache.
    rows, usual = [], None
    for case, flags in CASES.items():
        runs = []
        # Another version is only a baseline, and may take a minute for each of these.
        for seed in SEEDS if name == "this" or usual is None else SEEDS[:1]:
            seconds, _ = process([*solve, *flags, f"--seed={seed}"])
            found = read_header(output).attributes
            runs.append((seconds, f"{found['energy']:.6f} ({found['n_bubbles']})"))
        times, outcomes = zip(*runs, strict=True)
        median = statistics.median(times)
        usual = usual or median
        rows.append([name, case, f"{median:.1f}", f"{median / usual:.1f}", ", ".join(outcomes)])
    return rows


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "point.nc")
        rows = (row for each in INTERPRETERS.items() for row in _rows(*each, output))
        table(["version", "search", "s", "÷ usual", "E (bubbles), by seed"], rows)
