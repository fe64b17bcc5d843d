"""Everything that reaches into Snakemake's own objects.

Each function does without what it cannot find, so another version of Snakemake costs speed or a
convenience, and no result.
"""

import functools
import inspect
import os
import shlex
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

# The options that name rules or files.
_CHOICES = ("targets", "forcerun", "until", "omit_from")


class Request:
    """What the command line asks for. Snakemake tells the workflow only after the Snakefile."""

    def __init__(self) -> None:
        frame, caller = inspect.currentframe(), None
        while frame and type(caller).__name__ != "DAGApi":
            caller = frame.f_locals.get("self")
            frame = frame.f_back
        self._settings: Any = getattr(caller, "dag_settings", None)
        handler = getattr(getattr(caller, "workflow_api", None), "_workdir_handler", None)
        # Where the command was typed, before any --directory.
        self.folder = Path(getattr(handler, "olddir", None) or Path.cwd())

    def words(self, default: str, general: Iterable[str]) -> set[str] | None:
        """The rules and files that are named, less the `general` ones. None if unknown."""
        if not self._settings or self._settings.target_jobs:
            return None
        named = {str(word) for option in _CHOICES for word in getattr(self._settings, option)}
        own = set(self._settings.targets) - set(general)
        return named - set(general) | (set() if own else {default})

    @property
    def judges_by_time(self) -> bool:
        triggers = getattr(self._settings, "rerun_triggers", ())
        return [trigger.name for trigger in triggers] == ["MTIME"]

    def expand(self, stages: Mapping[str, list[str]], targets: Mapping[str, list[str]]) -> None:
        """Let a stage stand for its rules anywhere, and a target for its rules when forced."""
        if not (settings := self._settings):
            return
        for option in _CHOICES:
            words = getattr(settings, option)
            setattr(settings, option, {rule for word in words for rule in stages.get(word, [word])})
        forced = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
        settings.forcerun |= {rule for word in forced for rule in targets.get(word, ())}

    def drop_jobs(self, done: Callable[[str], bool]) -> bool:
        """On a node, leave out the points that are `done`. Returns whether nothing is left."""
        if not (jobs := getattr(self._settings, "target_jobs", None)):
            return False
        left = [j for j in jobs if j.rulename != "solve" or not done(j.wildcards_dict["point"])]
        self._settings.target_jobs = left
        return not left


def forces(workflow: Any, rule: str, files: Iterable[str] = ()) -> bool:
    """Whether the user forced a rule or a file. Snakemake also forces what a kill cut short."""
    settings = workflow.dag_settings
    named = {*settings.forcerun, *(settings.targets if settings.forcetargets else ())}
    if settings.forceall or rule in named:
        return True
    return bool(named) and not set(map(os.path.abspath, named)).isdisjoint(
        map(os.path.abspath, files)
    )


def with_signature(method: Callable[..., Any]) -> Callable[..., Any]:
    """Snakemake works out a function's signature anew for every job, unless it is stored."""

    def function(*arguments: Any, **named: Any) -> Any:
        return method(*arguments, **named)

    vars(function)["__signature__"] = signature = inspect.signature(method)
    vars(function)["_overwrite_params"] = signature.parameters
    return function


def lighten_dry_run(workflow: Any, needs: Callable[[str], Hashable]) -> None:
    """Spare each `solve` job of a dry run the work that shows nowhere, which is most of it.

    Points with the same `needs` have the same resources.
    """
    rule, given = workflow.get_rule("solve"), workflow.resource_settings
    rule.shellcmd = None
    rule.expand_params = functools.partial(_shared, rule.expand_params, {}, lambda point: None)
    rule.expand_log = functools.partial(_shared, rule.expand_log, {}, lambda point: point)
    if not given.overwrite_resources and not given.overwrite_threads:
        rule.expand_resources = functools.partial(_shared, rule.expand_resources, {}, needs)


def _shared(
    expand: Any, known: dict[Any, Any], key_of: Any, wildcards: Any, *rest: Any, **named: Any
) -> Any:
    key = key_of(wildcards["point"])
    if key not in known:
        known[key] = expand(wildcards, *rest, **named)
    return known[key]


def keep_group_going(workflow: Any) -> None:
    """A group's job is not given --keep-going, so one failure would stop its other points."""
    if workflow.execution_settings:
        workflow.execution_settings.keep_going = True


def group_shape(workflow: Any, threads: int, mem_mb: int) -> tuple[int, int]:
    """How many points share a submission, and how many of those run side by side."""
    settings = workflow.group_settings
    jobs = settings.group_components.get(settings.overwrite_groups.get("solve"), 1)

    def fitting(resource: str, each: int) -> int:
        limit = workflow.global_resources.get(resource)
        limit = getattr(limit, "value", limit)
        return max(1, limit // each) if isinstance(limit, int) else jobs

    return jobs, min(fitting("_cores", threads), fitting("mem_mb", mem_mb))


def start_longest_first(workflow: Any, seconds: Callable[[Any], float]) -> None:
    """Rank each job by the longest chain of work that it begins, so short ones fill the end."""
    dag = workflow.dag
    chains: dict[Any, float] = {}

    def chain(job: Any) -> float:
        if job not in chains:
            chains[job] = seconds(job) + max(map(chain, dag.depending[job]), default=0)
        return chains[job]

    priorities = getattr(dag, "_priority", {})
    for job in dag.needrun_jobs():
        priorities[job] = priorities.get(job) or round(chain(job))


def around_local_starts(workflow: Any, guard: Callable[[Any], AbstractContextManager[Any]]) -> None:
    """Enter `guard(job)` while a job on this machine is started, which deletes its outputs."""
    executor: Any = getattr(workflow.scheduler, "_executor", None)
    if not workflow.local_exec or not hasattr(executor, "run_job"):
        return
    start = executor.run_job

    def guarded(job: Any) -> None:
        with guard(job):
            start(job)

    executor.run_job = guarded


def prepare_executor(workflow: Any, folder: Path) -> None:
    """Mend what Snakemake's defaults get wrong for many short jobs, and for unusual paths."""
    scheduler = workflow.scheduler
    if workflow.local_exec:
        # The limit on submissions sets a timer at each turn, and each timer starts a turn. They
        # pile up, and every turn goes through all the waiting jobs.
        scheduler.job_rate_limiter = None
        return
    if workflow.group_settings.overwrite_groups:
        # Otherwise one failure deletes its group's finished points. No file is ever half-written.
        workflow.execution_settings.keep_incomplete = True
    # Both of these go to a shell unquoted, and the second is relative to the folder before -d.
    executor = getattr(scheduler, "_executor", None)
    if executor and executor.get_python_executable() == sys.executable:
        executor.get_python_executable = lambda: shlex.quote(sys.executable)
    status = getattr(workflow.executor_settings, "status_cmd", None)
    if status and os.path.isfile(folder / status):
        workflow.executor_settings.status_cmd = shlex.quote(str(folder / status))
