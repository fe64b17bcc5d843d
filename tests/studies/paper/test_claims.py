import math

import pandas as pd
import pytest

from nok.studies.paper.claims import rules
from nok.studies.paper.claims.counts import count_trend, each_count


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        (rules.number("", 1.0, 1.09), "agrees"),
        (rules.number("", 1.0, 0.89), "differs"),
        (rules.number("", 1.0, math.nan), "not comparable"),
        (rules.order("", 2.0, 2.24), "agrees"),
        (rules.order("", 2.0, 1.7), "differs"),
        (rules.trend("", "rises", [12, 12, 15], ""), "differs"),
        (rules.trend("", "never falls", [12, 12, 15], ""), "agrees"),
        (rules.trend("", "falls", [12, 9, 0], ""), "agrees"),
        (rules.trend("", "falls", [12, math.nan, 0], ""), "not comparable"),
        (rules.trend("", "falls", [12], ""), "not comparable"),
    ],
)
def test_the_rules(claim, verdict):
    assert claim.verdict == verdict


def test_counts_cite_the_papers_count_relaxed_and_never_rest_on_an_unconverged_run():
    optimal = pd.DataFrame(
        {
            "delta": [0.1, 0.3, 0.5],
            "n_star": [12, 12, 0],
            "morphology": ["bubbles", "bubbles", "stripes"],
            "unconverged_lower": [False, True, False],
        }
    ).assign(energy=10.0, seeds=3, seeds_agree=3, note="a seed did not converge")
    rivals = pd.DataFrame(
        {"value": [0.1, 0.5], "paper_count": [18, 8], "stable": [True, False]}
    ).assign(study="horizon_gaussian", energy=10.0, energy_gap=0.25, ended_as="stripes")
    claims = list(
        each_count("N*", "horizon_gaussian", {"horizon_gaussian": optimal, "rivals": rivals})
    )
    assert [claim.verdict for claim in claims] == ["differs", "not comparable", "differs"]
    assert "18 bubbles are stable and 2.50e-01 (2.500%) higher" in claims[0].evidence
    assert claims[2].ours == "stripes" and "no start with 8 bubbles is stable" in claims[2].evidence
    assert count_trend("", "falls", optimal, "delta").verdict == "not comparable"
