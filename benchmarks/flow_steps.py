"""How many steps the flow needs. That is the same on every machine, so it is counted once.

Delete flow_steps.csv to have it counted again, which takes a quarter of an hour.
"""

import itertools
from pathlib import Path

import pandas as pd

import nok

FILE = Path(__file__).with_suffix(".csv")
CASES = ((0.0, 7000), (1.5, 7000), (0.0, 2000))
SEEDS = (0, 1, 2)
CAP = 100_000


def model_of(alpha: float, gamma: float) -> nok.Model:
    return nok.Model(kernel=nok.PowerKernel(alpha=alpha), gamma=gamma)


def flow_steps() -> pd.DataFrame:
    if not FILE.exists():
        rows = []
        for (alpha, gamma), seed in itertools.product(CASES, SEEDS):
            end = nok.flow(model_of(alpha, gamma), nok.Grid.box(256), seed=seed, max_steps=CAP)
            outcome = end.steps, end.converged, end.residual, end.energy, end.pattern.n_bubbles
            rows.append((alpha, gamma, seed, *outcome))
        columns = ["alpha", "gamma", "seed", "steps", "converged", "residual", "energy", "bubbles"]
        pd.DataFrame(rows, columns=columns).to_csv(FILE, index=False, float_format="%.8g")
    return pd.read_csv(FILE)
