#!/usr/bin/env python3
"""Install nok into .venv, then run something there. Needs only Python 3.11 or newer.

python3 run.py [ARGUMENTS]        snakemake, on all cores unless --cores is given
python3 run.py test [ARGUMENTS]   pytest
python3 run.py lint               ruff, mypy, snakefmt and snakemake --lint
python3 run.py bench [NAMES]      the benchmarks
python3 run.py install [dev]      only install; dev adds the test and lint tools
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
BIN = ROOT / ".venv" / "bin"
LINTERS = (
    ("ruff", "check"),
    ("ruff", "format", "--check"),
    ("mypy",),
    ("snakefmt", "--check", "Snakefile", "workflow"),
    ("snakemake", "--lint", "--dry-run"),
)


def call(*command: str) -> None:
    if status := subprocess.call([BIN / command[0], *command[1:]], cwd=ROOT):
        sys.exit(status)


def install(dev: bool) -> None:
    lock = ROOT / "envs" / ("lock-dev.txt" if dev else "lock.txt")
    content = lock.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    stamp, digest = BIN.parent / f"{lock.stem}.installed", hashlib.sha256(content).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {BIN.parent} ...", flush=True)
    if not (BIN / "pip").exists():
        venv.create(BIN.parent, with_pip=True, symlinks=True)
    pip = ("python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    call(*pip, "--require-hashes", "--requirement", str(lock))
    call(*pip, "--no-deps", "--editable", ".")
    call("python", "-m", "compileall", "-q", "nok")
    stamp.write_text(digest)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"nok needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    task, rest = arguments[:1], arguments[1:]
    if task in (["-h"], ["--help"]):
        print(__doc__)
        return
    install(dev=task in (["test"], ["lint"]) or arguments == ["install", "dev"])
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    if task == ["test"]:
        call("pytest", *rest)
    elif task == ["bench"]:
        call("python", "-m", "benchmarks", *rest)
    elif task == ["lint"]:
        for linter in LINTERS:
            call(*linter)
    elif task != ["install"]:
        # Of two --cores the later wins.
        snakemake = ["snakemake", "--cores", "all", "--snakefile", str(ROOT / "Snakefile")]
        os.execv(BIN / "snakemake", [*snakemake, *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
