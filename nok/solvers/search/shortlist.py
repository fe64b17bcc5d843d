"""The states that compete in a search: screened, ranked and checked on ever finer grids."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from nok.geometry.grid import Array, Grid
from nok.models.energy import Energy
from nok.patterns.domains import find_domains
from nok.solvers.relax.descent import descend
from nok.solvers.relax.run import Stage, early_flow, recent_gain, run_relax
from nok.solvers.replay import Journal
from nok.solvers.search.sizes import Survey
from nok.solvers.solution import Candidate

Start = Callable[[Grid, np.random.Generator], Array]
Kind = tuple[str, int]

SCREENED, RANKED, CHECKED = range(3)
# By round, the share of the energy scale that its grid may get wrong. The saddle test needs the
# finest, since a grid that pins bubbles makes soft modes look stiff.
_ERRORS = (3e-4, 3e-6, 3e-9)
# By round, how far a state may trail the leader and still move up. A screened state may be
# resting near a saddle, with more to gain than its grid's error.
_DOUBTS = (1.2e-3, 1e-5)
# Copies of one state, shifted or turned, are this close in energy.
_SAME = 1e-5
_FIELDS_KEPT = 12
_energy = attrgetter("energy")


class Trial(NamedTuple):
    """A relaxed state. `u` is empty once the state can no longer matter."""

    morphology: str
    n_bubbles: int
    energy: float
    slope: float
    converged: bool
    round: int
    sites: Array
    u: Array

    @property
    def kind(self) -> Kind:
        return self.morphology, self.n_bubbles


def describe(energy: Energy, u: Array, round: int, *, converged: bool = False) -> Trial:
    """Count and weigh the field `u`."""
    grid, gamma = energy.grid, energy.model.gamma
    domains, parts = find_domains(u, grid), energy.parts(u)
    sites = (domains.centroids[: domains.n_bubbles] - grid.origin) @ np.linalg.inv(grid.cell)
    # At a critical point, only the explicit dependence on gamma counts.
    slope = parts.long_range / gamma if gamma else np.nan
    kind = domains.morphology, domains.n_bubbles
    return Trial(*kind, parts.total, slope, converged, round, sites, u)


class Contest:
    """Holds every state tried, lowest first, each as its latest round left it."""

    def __init__(self, survey: Survey, journal: Journal, threads: int) -> None:
        self.journal, self.survey, self.scale = journal, survey, survey.scale
        self.coarse = Energy(survey.model, survey.grid_for(_ERRORS[SCREENED]), threads)
        self.trials: list[Trial] = []
        self._with_field: list[Trial] = []
        self._promoted: dict[tuple[int, Kind], list[float]] = {}

    def leaders(self) -> dict[Kind, Trial]:
        """The lowest trial of each morphology and count, lowest first."""
        best: dict[Kind, Trial] = {}
        for trial in self.trials:
            best.setdefault(trial.kind, trial)
        return best

    def bar(self, kind: Kind | None = None) -> float:
        """The energy that a state of this kind must beat to become winner or runner-up."""
        leaders = self.leaders()
        runner_up = list(leaders.values())[1].energy if len(leaders) > 1 else np.inf
        return min(runner_up, leaders[kind].energy if kind in leaders else np.inf)

    def screen(self, start: Start, *, flow_first: bool = False) -> None:
        """Relax a start until it settles, or until it clearly cannot catch the runner-up."""
        bar, coarse = self.bar(), self.coarse

        def hopeless_or_still(energies: list[float], _: float) -> bool:
            self.journal.report()
            return recent_gain(energies) < max((energies[-1] - bar) / 15, 3e-6 * self.scale)

        def compute(rng: np.random.Generator) -> Trial:
            u = start(coarse.grid, rng)
            end = descend(
                coarse,
                early_flow(coarse, u) if flow_first else u,
                tolerance=1e-4,
                max_steps=600,
                watch=hopeless_or_still,
                shifting=not flow_first,
            )
            return describe(coarse, end.u, SCREENED)

        self._enter(self.journal.step(Trial, compute))

    def rank(self) -> Trial:
        """Promote states until winner and runner-up are beyond doubt; return the winner."""
        while doubtful := next(filter(self._in_doubt, self._with_field), None):
            self._promote(doubtful)
        return self._with_field[0]

    def candidates(self, winner: Trial) -> list[Candidate]:
        """`winner`, then the best of every other kind."""
        rivals = [trial for kind, trial in self.leaders().items() if kind != winner.kind]
        return [Candidate(*trial[:5]) for trial in [winner, *rivals]]

    def _in_doubt(self, trial: Trial) -> bool:
        if trial.round == CHECKED:
            return False
        if trial.energy <= self.trials[0].energy + _DOUBTS[trial.round] * self.scale:
            return True
        runner_up = self.bar(trial.kind) + _ERRORS[SCREENED] * self.scale
        return trial.round == SCREENED and trial.energy <= runner_up

    def _promote(self, trial: Trial) -> None:
        round = trial.round + 1
        # The leader's turn for the saddle test comes in the last round.
        check = round == CHECKED or trial is not self.trials[0]

        def compute(rng: np.random.Generator) -> Trial:
            model, threads = self.coarse.model, self.coarse.threads
            grid = self.survey.grid_for(_ERRORS[round])
            rest = _ERRORS[round] * (1e-4 if round == CHECKED else 1e-2) * self.scale / trial.energy
            end = run_relax(
                model,
                trial.u,
                [Stage(grid, 1e-5, rest, check)],
                seed=int(rng.integers(2**32)),
                max_steps=10_000,
                threads=threads,
                observers=[lambda _: self.journal.report()],
            )
            return describe(Energy(model, grid, threads), end.u, round, converged=end.converged)

        seen = self._promoted.setdefault((round, trial.kind), [])
        is_new = all(abs(trial.energy - energy) > _SAME * self.scale for energy in seen)
        better = self.journal.step(Trial, compute) if is_new else None
        self._forget(trial, keep_record=False)
        if better:
            seen.append(trial.energy)
            self._enter(better)

    def _enter(self, trial: Trial) -> None:
        self.trials = sorted([*self.trials, trial], key=_energy)
        self._with_field = sorted([*self._with_field, trial], key=_energy)
        self.journal.energy = self.trials[0].energy
        # A crowd of one kind must not push out the best of the other kinds.
        if len(self._with_field) > _FIELDS_KEPT:
            kinds = [each.kind for each in self._with_field]
            copies = [t for i, t in enumerate(self._with_field) if kinds[:i].count(t.kind) > 3]
            self._forget((copies or self._with_field)[-1], keep_record=not copies)

    def _forget(self, trial: Trial, *, keep_record: bool) -> None:
        empty = trial._replace(u=np.empty(0))
        self._with_field = [each for each in self._with_field if each is not trial]
        others = [each for each in self.trials if each is not trial]
        self.trials = sorted([*others, empty], key=_energy) if keep_record else others
        self.journal.revise(trial, empty)
