from pathlib import Path

import pandas as pd
import pytest

from nok.config.layout import plan_folder
from nok.pipeline.partial import write_partial
from nok.pipeline.plans import dump_plan
from nok.pipeline.project import load_project
from nok.studies.points.solve import ensure_point


@pytest.mark.parametrize(
    "settings",
    [
        "gamma: [10, 20]",
        "model: ternary, gamma: 10, gamma_12: [0, 5]",
        "model: [binary, ternary], gamma: 10",
        "kernel: mine.py, gamma: 10, c: [1, 2]",
    ],
)
def test_a_missing_seed_is_counted_against_its_own_setting(tmp_path, settings):
    (tmp_path / "mine.py").write_text("def symbol(k, dim, c=1.0):\n    return c * k**2\n")
    study = f"dim: 1, grid: 32, epsilon: 0.2, method: relax, seed: [0, 1], {settings}"
    (tmp_path / "mine.yaml").write_text(f"studies: {{s: {{{study}}}}}")
    step = load_project(Path(__file__).parents[2], [tmp_path / "mine.yaml"]).steps_of("all")[0]
    (tmp_path / plan_folder("s")).mkdir(parents=True)
    (tmp_path / plan_folder("s") / "tables.json").write_text(dump_plan(step))
    for point in step.points[:-1]:
        ensure_point(point, tmp_path)
    assert write_partial("s", tmp_path) == (1, 4)
    assert pd.read_csv(tmp_path / "s/partial/optimal.csv").seeds_missing.tolist() == [0, 1]
