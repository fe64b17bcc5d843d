"""The states that compete in a search: screened on a coarse grid, then ranked on a fine one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nok.domains import find_domains
from nok.energy import Energy
from nok.grid import Array, Grid
from nok.solvers.descent import descend
from nok.solvers.journal import Journal
from nok.solvers.relax import Stage, early_flow, run_relax
from nok.solvers.solution import Candidate

Start = Callable[[Grid, np.random.Generator], Array]

# The share of the energy scale that each grid may get wrong, and how far behind the leader a
# screened state may be and still be ranked.
SCREEN_ERROR, RANK_ERROR = 3e-4, 3e-6
CLOSE = 8e-4
_WINDOW = 12


class Trial(NamedTuple):
    """A relaxed state. `u` is empty once the state can no longer matter."""

    morphology: str
    n_bubbles: int
    energy: float
    slope: float
    converged: bool
    sites: Array
    u: Array

    @property
    def kind(self) -> tuple[str, int]:
        return self.morphology, self.n_bubbles

    def candidate(self) -> Candidate:
        return Candidate(*self[:5])


def describe(energy: Energy, u: Array, *, converged: bool) -> Trial:
    """Count and weigh the field `u`."""
    grid, gamma = energy.grid, energy.model.gamma
    domains, parts = find_domains(u, grid), energy.parts(u)
    sites = (domains.centroids - grid.origin) @ np.linalg.inv(grid.cell)
    # At a critical point, only the explicit dependence on gamma counts.
    slope = parts.long_range / gamma if gamma else np.nan
    return Trial(domains.morphology, domains.n_bubbles, parts.total, slope, converged, sites, u)


def best_of_each_kind(trials: list[Trial]) -> list[Trial]:
    """The lowest trial of each morphology and count, lowest first."""
    best: dict[tuple[str, int], Trial] = {}
    for trial in sorted(trials, key=lambda each: each.energy):
        best.setdefault(trial.kind, trial)
    return list(best.values())


class Contest:
    """Screens starts on `coarse` and ranks the leaders on `fine`.

    `scale` is the energy against which gaps and errors are judged.
    """

    def __init__(self, journal: Journal, coarse: Energy, fine: Energy, scale: float) -> None:
        self.journal, self.coarse, self.fine, self.scale = journal, coarse, fine, scale
        self.screened: list[Trial] = []
        self.ranked: list[Trial] = []
        self._ranked_from: dict[tuple[str, int], list[float]] = {}
        self._checked: Trial | None = None

    @property
    def lowest(self) -> float:
        return min((trial.energy for trial in self.screened), default=np.inf)

    @property
    def bar(self) -> float:
        """The runner-up's energy: a state must beat it to change what the search reports."""
        leaders = best_of_each_kind(self.screened)[:2]
        return leaders[-1].energy if leaders else np.inf

    def screen(self, start: Start, *, flow_first: bool = False) -> Trial:
        """Relax a start until it settles, or until it clearly cannot catch the runner-up."""
        bar = self.bar

        def hopeless_or_still(energies: list[float], *_: object) -> bool:
            self.journal.report()
            if len(energies) <= 2 * _WINDOW:
                return False
            gain = energies[-1 - _WINDOW] - energies[-1]
            return gain < max((energies[-1] - bar) / 100, 2e-6 * self.scale)

        def compute(rng: np.random.Generator) -> Trial:
            u = start(self.coarse.grid, rng)
            u = early_flow(self.coarse, u) if flow_first else u
            end = descend(self.coarse, u, tolerance=1e-4, max_steps=1000, watch=hopeless_or_still)
            return describe(self.coarse, end.u, converged=False)

        trial = self.journal.step(Trial, compute)
        self.screened.append(trial)
        self.journal.energy = self.lowest
        self._forget_losers()
        return trial

    def rank(self) -> Trial:
        """Rank the leader's close rivals and the runner-up; return a winner that is no saddle."""
        for trial in self._finalists():
            # Copies of one state, shifted or turned, screen to nearly the same energy.
            seen = self._ranked_from.setdefault(trial.kind, [])
            if all(abs(trial.energy - energy) > 1e-5 * self.scale for energy in seen):
                seen.append(trial.energy)
                self._refine(trial, check=False)
        while (winner := min(self.ranked, key=lambda trial: trial.energy)) is not self._checked:
            self.ranked = [trial for trial in self.ranked if trial is not winner]
            self._checked = self._refine(winner, check=True)
        return winner

    def candidates(self, winner: Trial) -> list[Candidate]:
        """`winner`, then the best of every other kind, by its most accurate energy."""
        best = {t.kind: t for ts in (self.screened, self.ranked) for t in best_of_each_kind(ts)}
        rivals = [trial for kind, trial in best.items() if kind != winner.kind]
        return [trial.candidate() for trial in [winner, *best_of_each_kind(rivals)]]

    def _refine(self, trial: Trial, *, check: bool) -> Trial:
        def compute(rng: np.random.Generator) -> Trial:
            fine = self.fine
            # Faint patterns are soft, so the same residual would leave them further from rest.
            stage = Stage(fine.grid, 1e-3 * max(float(np.ptp(trial.u)), 0.01), check)
            end = run_relax(
                fine.model,
                trial.u,
                [stage],
                seed=int(rng.integers(2**32)),
                max_steps=5000,
                threads=fine.threads,
                observers=[lambda _: self.journal.report()],
            )
            return describe(fine, end.u, converged=end.converged)

        self.ranked.append(self.journal.step(Trial, compute))
        return self.ranked[-1]

    def _finalists(self) -> list[Trial]:
        leaders = best_of_each_kind(self.screened)[:2]
        reach = leaders[0].energy + CLOSE * self.scale
        chosen = [t for t in self.screened if t.energy <= reach or any(t is x for x in leaders)]
        return sorted(chosen, key=lambda trial: trial.energy)

    def _forget_losers(self) -> None:
        finalists = self._finalists()
        for index, trial in enumerate(self.screened):
            if trial.u.size and not any(trial is each for each in finalists):
                self.screened[index] = trial._replace(u=np.empty(0))
                self.journal.revise(trial, self.screened[index])
