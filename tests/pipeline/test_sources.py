import importlib
import sys

import pytest

from nok.pipeline import sources

FILES = {
    "mine/__init__.py": "",
    "mine/step.py": "from . import near\ndef run():\n    from mine.deep.far import x\n    import loose",
    "mine/near.py": "raise SystemExit('imported')\nTABLE = 'numbers.csv'",
    "mine/numbers.csv": "1",
    "mine/deep/far.py": "from ..farther import *",
    "mine/farther.py": "import numpy",
    "loose.py": "",
    "mine/unused.py": "",
}


def digest(module):
    importlib.invalidate_caches()
    for function in vars(sources).values():
        getattr(function, "cache_clear", lambda: None)()
    return sources.code_digest(module)


@pytest.mark.parametrize("edited", FILES)
def test_the_digest_follows_imports_and_data_without_running_them(tmp_path, monkeypatch, edited):
    monkeypatch.syspath_prepend(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    before = digest("mine.step")
    (tmp_path / edited).write_text(FILES[edited] + "\n2")
    assert (digest("mine.step") != before) == (edited != "mine/unused.py")
    assert "mine" not in sys.modules


@pytest.mark.parametrize(
    ("step", "source", "depends"),
    [
        ("paper.claims.counts", "paper.published", True),
        ("limits.tables", "limits.plateaus", True),
        ("lattices.tables", "lattices.crossings", True),
        ("sweep.tables", "figures.style", False),
    ],
)
def test_shipped_steps_depend_on_what_they_use(step, source, depends):
    assert (f"nok.studies.{source}" in sources.modules_behind(f"nok.studies.{step}")) == depends
