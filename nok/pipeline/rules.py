"""What the Snakefile needs to know, so that its rules hold no logic."""

import errno
import fcntl
import gc
import inspect
import os
import re
import shlex
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

from snakemake.io import report

from nok.config import layout
from nok.config.flags import flags_of
from nok.config.settings import Point
from nok.errors import NokError, show_warnings_plainly
from nok.pipeline.plans import dump_plan, plan_file
from nok.pipeline.project import DEFAULT_TARGET, load_project
from nok.pipeline.resources import MAX_MINUTES, Resources, estimate
from nok.storage.atomic import atomic_write
from nok.studies.study import Step

_INSTALLED = Path(sys.executable).with_name("nok")
# The command of the interpreter that runs Snakemake, whose environment need not be on PATH.
COMMAND = [str(_INSTALLED)] if _INSTALLED.exists() else [sys.executable, "-P", "-m", "nok"]


@dataclass(frozen=True)
class StepRule:
    """A step with its paths as Snakemake sees them."""

    name: str
    owner: str
    step: Step
    plan: str
    needs: list[str]
    outputs: list[Any]
    log: str

    @property
    def threads(self) -> int:
        return self._resources(1).threads

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._resources(attempt).mem_mb

    def runtime(self, wildcards: Any, attempt: int) -> int:
        return min(self._resources(attempt).runtime * self.step.solve_count, MAX_MINUTES)

    def _resources(self, attempt: int) -> Resources:
        if self.step.solves is None:
            return Resources(threads=1, mem_mb=1000 * attempt, runtime=30 * attempt)
        return estimate(self.step.solves, attempt)


class Pipeline:
    """The checked config of one Snakemake process, with its plans on disk."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, settings = workflow, workflow.config_settings
        # Planning makes millions of objects that all stay alive.
        gc.set_threshold(100_000)
        with warnings.catch_warnings():
            show_warnings_plainly()
            try:
                self.project = load_project(
                    Path(workflow.basedir), settings.configfiles, settings.config_args or ()
                )
                self.results = self.project.results
                self._main = workflow.is_main_process
                self._writes = self._main and not workflow.output_settings.dryrun and self._lock()
                self._scratch = tempfile.TemporaryDirectory(prefix="nok-")
                self.step_rules = self._plan()
            except NokError as error:
                _stop(error)
        self.nok = shlex.join(COMMAND)
        self.targets = [*self.project.targets, *self.project.broken]
        self.targets.remove(DEFAULT_TARGET)
        self._points = {p.name: p for rule in self.step_rules for p in rule.step.points}
        for name in ("settings", "running", "mem_mb", "runtime"):
            setattr(self, name, _with_signature(getattr(self, name)))

    def path(self, relative: str) -> str:
        return f"{self.results}/{relative}"

    def files_of(self, target: str) -> list[str]:
        try:
            outputs = [output for step in self.project.steps_of(target) for output in step.outputs]
        except NokError as error:
            _stop(error)
        # Snakemake does not replace a deleted intermediate file unless a target names it.
        points = [point.file for point in self.project.points_of(target).values()]
        return [self.path(file) for file in outputs + points]

    def inputs_of(self, target: str) -> Callable[[Any], list[str]]:
        """`files_of`, put off until the target is asked for, since it may be broken."""
        return lambda wildcards: self.files_of(target)

    def settings(self, wildcards: Any) -> str:
        # Snakemake does not pass --keep-going to a group's job, where one failure would then keep
        # the other points from starting. The option exists only once the jobs are being planned.
        if not self._main and self._workflow.execution_settings:
            self._workflow.execution_settings.keep_going = True
        return flags_of(self._point(wildcards))

    def running(self, wildcards: Any, threads: int) -> str:
        """The flags that say how a job runs, and do not affect its result.

        Snakemake never reruns a job for a parameter that is derived from `threads`.
        """
        seconds = self.project.checkpoint_seconds
        return shlex.join(
            [f"--results={self.results}", f"--threads={threads}", f"--checkpoint-seconds={seconds}"]
        )

    @property
    def threads(self) -> int | Callable[[Any], int]:
        """A number if all points agree, which spares Snakemake a call for each job."""
        threads = {name: estimate(point).threads for name, point in self._points.items()}
        if len(set(threads.values())) == 1:
            return next(iter(threads.values()))
        return lambda wildcards: threads[self._point(wildcards).name]

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return estimate(self._point(wildcards), attempt).mem_mb

    def runtime(self, wildcards: Any, attempt: int) -> int:
        return estimate(self._point(wildcards), attempt).runtime

    def require_lock(self) -> None:
        if not self._writes:
            _stop(f"{self.results}: another snakemake run is using it; wait, or set other results.")

    def salvage(self, jobs: Any) -> None:
        """After a failure, tabulate what did finish."""
        rules = {job.rule.name for job in jobs}
        studies = {r.owner: None for r in self.step_rules if r.name in rules and r.step.points}
        if studies:
            subprocess.run(
                [*COMMAND, "partial", f"--results={self.results}", *studies], check=False
            )

    def _point(self, wildcards: Any) -> Point:
        if wildcards.point not in self._points:
            raise NokError(
                f"no study has the point {wildcards.point}; if the config or an initial field "
                "changed during the run, run snakemake again."
            )
        return self._points[wildcards.point]

    def _lock(self) -> bool:
        """Unlike Snakemake's lock, this one ends with the process, even after SIGKILL."""
        path = self.results / layout.LOCK_FILE
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise NokError(f"results: cannot write to {self.results}: {error.strerror}.") from None
        try:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # Some cluster file systems have no locks; the run then goes on without one.
            return error.errno not in (errno.EAGAIN, errno.EACCES)
        return True

    def _plan(self) -> list[StepRule]:
        rules: dict[str, StepRule] = {}
        for owner, steps in self.project.steps.items():
            for step in steps:
                name = re.sub(r"\W", "_", f"{owner}_{step.name}", flags=re.ASCII)
                while name in rules or name in self.project.targets:
                    name += "_"
                files = [*step.inputs, *dict.fromkeys(point.file for point in step.points)]
                rules[name] = StepRule(
                    name=name,
                    owner=owner,
                    step=step,
                    plan=self._store(plan_file(owner, step), step),
                    needs=[self.path(file) for file in files],
                    outputs=[self._output(file, owner, step) for file in step.outputs],
                    log=self.path(f"logs/steps/{owner}/{step.name}.log"),
                )
            if self._writes:
                current = {self.results / plan_file(owner, step) for step in steps}
                for old in set((self.results / layout.plan_folder(owner)).glob("*.json")) - current:
                    old.unlink()
        return list(rules.values())

    def _output(self, file: str, owner: str, step: Step) -> Any:
        if file not in step.captions:
            return self.path(file)
        # The report takes a caption only as a file, and reads it as Jinja and reStructuredText.
        descriptor, caption = tempfile.mkstemp(".rst", dir=self._scratch.name)
        with open(descriptor, "w", encoding="utf-8") as stream:
            stream.write(re.sub(r"[\\*_|`{}]", r"\\\g<0>", step.captions[file]) + "\n")
        return report(self.path(file), caption=caption, category=owner, labels={"file": file})

    def _store(self, relative: str, step: Step) -> str:
        path = self.results / relative
        if not self._main:
            return str(path)
        text = dump_plan(step).encode()
        if path.exists() and path.read_bytes() == text:
            return str(path)
        if self._writes:
            with atomic_write(path) as temporary:
                temporary.write_bytes(text)
        else:
            # A dry run changes nothing, yet must show what a new plan would rebuild.
            path = Path(self._scratch.name, relative)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
        return str(path)


def _with_signature(method: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake works out a function's signature anew for every job, unless it is stored."""

    def function(*arguments: Any, **named: Any) -> Any:
        return method(*arguments, **named)

    vars(function)["__signature__"] = inspect.signature(method)
    return function


def _stop(reason: object) -> NoReturn:
    """End Snakemake with just the message: it would wrap an exception in a traceback."""
    raise SystemExit(f"error: {reason}")
