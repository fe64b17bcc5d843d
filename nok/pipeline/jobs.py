"""The jobs of a run, in Snakemake's terms: one for each point, and one for each step."""

import functools
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nok.config.flags import flags_of
from nok.config.settings import Point
from nok.errors import NokError
from nok.pipeline import engine
from nok.pipeline.resources import MAX_MINUTES, Resources, estimate, limit_in_group, seconds
from nok.studies.points.files import kept
from nok.studies.study import Step

# A table or a figure, as against a solve.
STEP_SECONDS = 15.0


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

    @property
    def seconds(self) -> float:
        typical = self.step.solves
        return seconds(typical) * self.step.solve_count if typical else STEP_SECONDS

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        return self._resources(attempt).mem_mb

    def runtime(self, wildcards: Any, attempt: int) -> int:
        return min(self._resources(attempt).runtime * self.step.solve_count, MAX_MINUTES)

    def _resources(self, attempt: int) -> Resources:
        if self.step.solves is None:
            return Resources(threads=1, mem_mb=1000 * attempt, runtime=30 * attempt)
        return estimate(self.step.solves, attempt)


class SolveRule:
    """The directives of the rule `solve`, as functions of the job."""

    def __init__(
        self, workflow: Any, results: Path, points: Iterable[Point], shown_only: bool
    ) -> None:
        self._workflow, self._results, self._shown_only = workflow, results, shown_only
        self._keeping = False
        self.points = {point.name: point for point in points}
        self.settings = engine.with_signature(self._settings)
        self.threads = engine.with_signature(self._threads)
        self.mem_mb = engine.with_signature(self._mem_mb)
        self.runtime = engine.with_signature(self._runtime)
        self._limit = functools.cache(self._limit_in_group)

    def point(self, name: str) -> Point:
        if name not in self.points:
            raise NokError(
                f"no study has the point {name}; if the config, a kernel or an initial field "
                "changed during the run, run snakemake again."
            )
        return self.points[name]

    def speed_up(self) -> None:
        """Called once the rule exists."""
        if self._shown_only:
            engine.lighten_dry_run(self._workflow, lambda name: estimate(self.point(name)))

    def keep_solved_points(self) -> None:
        """A step, or a job of a cut-off run, may solve a point without Snakemake's knowing."""

        def guard(job: Any) -> AbstractContextManager[None]:
            if job.rule.name != "solve":
                return nullcontext()
            return kept(self.point(job.wildcards.point), self._results)

        if not self._keeping and self._workflow.scheduler:
            self._keeping = True
            engine.around_local_starts(self._workflow, guard)

    def _threads(self, wildcards: Any) -> int:
        return estimate(self.point(wildcards.point)).threads

    def _settings(self, wildcards: Any) -> str:
        if not self._workflow.is_main_process:
            # A node runs no hooks, and this is the only call that comes late enough for these.
            engine.keep_group_going(self._workflow)
            self.keep_solved_points()
        return flags_of(self.point(wildcards.point))

    def _mem_mb(self, wildcards: Any, attempt: int) -> int:
        return estimate(self.point(wildcards.point), attempt).mem_mb

    def _runtime(self, wildcards: Any, attempt: int) -> int:
        return min(estimate(self.point(wildcards.point), attempt).runtime, self._limit(attempt))

    def _limit_in_group(self, attempt: int) -> int:
        if not self._workflow.group_settings.overwrite_groups:
            return MAX_MINUTES
        needs = [estimate(point, attempt) for point in self.points.values()]
        threads, mem_mb, minutes = zip(*needs, strict=True)
        return limit_in_group(
            minutes, *engine.group_shape(self._workflow, max(threads), max(mem_mb))
        )
