"""From the steps of the targets to rules, each with its plan on disk."""

import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.io import report

from nok.config.layout import plan_folder
from nok.pipeline.jobs import StepRule
from nok.pipeline.plans import plan_file, revised_plan
from nok.pipeline.project import Project
from nok.storage.atomic import atomic_write
from nok.studies.study import Step


class Planner:
    """A job on a node takes the plans as they are. A dry run `revises` them but `writes` none."""

    def __init__(self, results: Path, revises: bool, writes: bool) -> None:
        self.rules: list[StepRule] = []
        self._results, self._revises, self._writes = results, revises, writes
        self._scratch = tempfile.TemporaryDirectory(prefix="nok-")

    def add(self, project: Project, targets: Iterable[str]) -> None:
        wanted = {owner for target in targets for owner in project.targets.get(target, ())}
        wanted -= {rule.owner for rule in self.rules}
        names = {rule.name for rule in self.rules} | project.targets.keys()
        for owner in filter(wanted.__contains__, project.steps):
            steps = project.steps[owner]
            for step in steps:
                name = re.sub(r"\W", "_", f"{owner}_{step.name}", flags=re.ASCII)
                while name in names:
                    name += "_"
                names.add(name)
                self.rules.append(self._rule(name, owner, step))
            if self._writes:
                current = {self._results / plan_file(owner, step) for step in steps}
                for old in set((self._results / plan_folder(owner)).glob("*.json")) - current:
                    old.unlink()

    def _rule(self, name: str, owner: str, step: Step) -> StepRule:
        needs = [*step.inputs, *dict.fromkeys(point.file for point in step.points)]
        return StepRule(
            name=name,
            owner=owner,
            step=step,
            plan=self._store(plan_file(owner, step), step),
            needs=[f"{self._results}/{file}" for file in needs],
            outputs=[self._output(file, owner, step) for file in step.outputs],
            log=f"{self._results}/logs/steps/{owner}/{step.name}.log",
        )

    def _output(self, file: str, owner: str, step: Step) -> Any:
        path = f"{self._results}/{file}"
        if file not in step.captions:
            return path
        # The report takes a caption only as a file, and reads it as Jinja and reStructuredText.
        descriptor, caption = tempfile.mkstemp(".rst", dir=self._scratch.name)
        with open(descriptor, "w", encoding="utf-8") as stream:
            stream.write(re.sub(r"[\\*_|`{}]", r"\\\g<0>", step.captions[file]) + "\n")
        return report(path, caption=caption, category=owner, labels={"file": file})

    def _store(self, relative: str, step: Step) -> str:
        path = self._results / relative
        if self._revises and (text := revised_plan(step, path, self._results)):
            if not self._writes:
                # A dry run changes nothing, yet must show what a new plan would rebuild.
                path = Path(self._scratch.name, relative)
            with atomic_write(path) as temporary:
                temporary.write_text(text, encoding="utf-8")
        return str(path)
