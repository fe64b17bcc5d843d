"""Whole targets, from an empty folder on two cores. NOK_BENCH_TARGETS chooses them."""

import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import INTERPRETERS, pinned, process, table

TARGETS = os.environ.get("NOK_BENCH_TARGETS", "quick,all").split(",")


def _rows() -> Iterator[list[str]]:
    for target in TARGETS:
        ours = None
        for name, python in INTERPRETERS.items():
            with tempfile.TemporaryDirectory() as folder, pinned(2):
                process([python, "-P", "-m", "nok", "init", folder])
                snakemake = [python, "-P", "-m", "snakemake", target, "--cores=2"]
                seconds, megabytes = process(snakemake, Path(folder))
            ours = ours or seconds
            yield [target, name, f"{seconds / 60:.1f}", f"{megabytes:.0f}", f"{seconds / ours:.2f}"]


def run() -> None:
    table(["target", "version", "minutes", "MB", "÷ this"], _rows())
