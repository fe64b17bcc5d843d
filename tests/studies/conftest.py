from pathlib import Path

import pandas as pd
import pytest

from nok.config.methods import load
from nok.pipeline.plans import dump_plan, read_plan
from nok.pipeline.project import load_project
from nok.studies.points.solve import ensure_point

ROOT = Path(__file__).parents[2]


@pytest.fixture
def plan(tmp_path):
    """The steps of a study named "s", from its YAML."""

    def steps(study):
        (tmp_path / "mine.yaml").write_text(f"studies: {{s: {{{study}}}}}", encoding="utf-8")
        return load_project(ROOT, [tmp_path / "mine.yaml"]).steps_of("all")

    return steps


@pytest.fixture
def build(plan, tmp_path):
    """Run a study's steps in this process, and give a reader of its tables."""

    def run(study, figures=True):
        for planned in plan(study):
            (tmp_path / "plan.json").write_text(dump_plan(planned), encoding="utf-8")
            step = read_plan(tmp_path / "plan.json")
            if figures or "figures" not in step.call:
                for point in step.points:
                    ensure_point(point, tmp_path)
                load(step.call)(step, tmp_path)
                assert all((tmp_path / output).stat().st_size for output in step.outputs)
        return lambda name="tables/s": pd.read_csv(tmp_path / f"{name}.csv")

    return run
