"""The search for the ground state: which counts and arrangements to try, and when to stop."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.bravais import lattice_sites
from nok.geometry.grid import Array, Grid, resample
from nok.models.binary import Model
from nok.models.energy import Energy
from nok.solvers.observers import Checkpoint, Observer
from nok.solvers.relax.run import Stage, run_relax
from nok.solvers.replay import Journal
from nok.solvers.search.motifs import Motif
from nok.solvers.search.particles import Particles
from nok.solvers.search.shortlist import CHECKED, Contest, Kind, Start, Trial, describe
from nok.solvers.search.sizes import Survey
from nok.solvers.solution import Solution
from nok.solvers.starts.named import Profile, filtered_noise, place_bubbles, sharp_profile

# A start is screened if its estimate is within this share of the energy scale of the leader.
MARGIN = 3e-3
_ARRANGEMENTS = 5
_RIPPLES = 8


def run_search(
    model: Model,
    grid: Grid,
    u: Array,
    *,
    seed: int = 0,
    tolerance: float = 1e-5,
    max_steps: int | None = None,
    threads: int = 1,
    observers: Sequence[Observer] = (),
    resume: Checkpoint | None = None,
) -> Solution:
    """The lowest state found on `grid`, with the field `u` as one of the starts."""
    journal = Journal(seed, observers, resume)
    survey = Survey(model, grid, journal)
    contest = Contest(survey, journal, threads)
    survey.start_over(contest.coarse.grid.spacing)
    winner = Explorer(survey, contest).run(u)

    journal.stage = "polish"
    solution = run_relax(
        model,
        winner.u,
        [Stage(grid, tolerance)],
        max_steps=max_steps,
        threads=threads,
        observers=[journal.nested],
        resume=journal.unfinished(),
    )
    final = describe(
        Energy(model, grid, threads), solution.u, CHECKED, converged=solution.converged
    )
    solution = replace(solution, candidates=contest.candidates(final))
    if solution.converged and not winner.converged:
        message = "The lowest state found could not be confirmed as a minimum."
        return replace(solution, status="saddle", message=message)
    if solution.converged and final.n_bubbles >= survey.most:
        message = f"More than {survey.most} bubbles may be better, but need a finer grid."
        return replace(solution, status="unbracketed", message=message)
    return solution


class Arrangements(NamedTuple):
    """Sites for one count, lowest first, each with its energy above a reference lattice's."""

    excess: Array
    sites: Array
    lattice_excess: Array


class Explorer:
    """Proposes starts to a contest until the best count has worse ones on both sides."""

    def __init__(self, survey: Survey, contest: Contest) -> None:
        self.survey, self.contest, self.journal = survey, contest, contest.journal
        self.model, self.box = survey.model, survey.box
        self._sites: dict[int, list[Array]] = {}
        self._waiting: dict[int, list[tuple[float, Start]]] = {}
        self._tried: set[int] = set()

    def run(self, u: Array) -> Trial:
        """Explore from the field `u` and the survey's best count; return the winner."""
        contest, survey = self.contest, self.survey
        contest.screen(lambda grid, _: np.full(grid.shape, survey.uniform_value))
        for count in survey.counts[:1]:
            self._try_count(count, force=True)
        self._bracket(self._best_count())
        for motif in survey.others():
            if self._promising(motif.energy):
                contest.screen(partial(_tiled, motif))
        contest.screen(lambda grid, _: resample(u, grid.shape), flow_first=True)
        # Faint patterns are sums of a few waves, which rigid bubbles describe poorly.
        for _ in range(_RIPPLES if survey.faint else 0):
            contest.screen(self._ripples)
        while True:
            while counts := self._promising_counts():
                self._try_count(min(counts, key=lambda n: survey.ideal(n).energy))
            if self._bracket(self._best_count()):
                winner = contest.rank()
                if self._bracket(winner.n_bubbles):
                    return winner

    def _ripples(self, grid: Grid, rng: np.random.Generator) -> Array:
        """The uniform state with random waves of about the pattern's length."""
        offset = grid.wavenumbers() / self.survey.wavenumber - 1
        waves = filtered_noise(grid, np.exp(-((offset / 0.15) ** 2)), rng)
        return self.survey.uniform_value * (1 + 0.4 * waves)

    def _promising(self, estimate: float, kind: Kind | None = None) -> bool:
        return estimate < self.contest.bar(kind) + MARGIN * self.survey.scale

    def _best_count(self) -> int:
        return next((t.n_bubbles for t in self.contest.trials if t.morphology == "bubbles"), 0)

    def _promising_counts(self) -> list[int]:
        """Counts not yet arranged, beside those that are, where a free lattice would compete."""
        survey = self.survey
        counts = {n + step for n in self._sites for step in (-1, 1)}
        counts |= {*survey.counts[:4], self._best_count()}
        ideals = {
            n: survey.ideal(n) for n in sorted(counts - set(self._sites)) if 0 < n <= survey.most
        }
        return [n for n, m in ideals.items() if m.patterned and self._promising(m.energy)]

    def _bracket(self, count: int) -> bool:
        """Screen `count` and its neighbours, however unpromising; True if all had been before."""
        near = range(max(1, count - 1), min(count + 1, self.survey.most) + 1) if count else []
        missing = [n for n in near if n not in self._tried]
        for n in missing:
            self._try_count(n, force=True)
        return not missing

    def _try_count(self, count: int, *, force: bool = False) -> None:
        if count not in self._waiting:
            self._waiting[count] = sorted(self._proposals(count), key=lambda pair: pair[0])
        waiting = self._waiting[count]
        force = force and count not in self._tried
        while waiting and (force or self._promising(waiting[0][0], ("bubbles", count))):
            self.contest.screen(waiting.pop(0)[1])
            self._tried.add(count)
            force = False

    def _proposals(self, count: int) -> list[tuple[float, Start]]:
        """Starts with `count` bubbles, and an estimate of the energy that each will reach."""
        motifs = self.survey.lattices(count)
        lattices = [lattice_sites(motif.cell, self.box.cell) for motif in motifs]
        intact = [i for i, m in enumerate(motifs) if m.one_bubble]
        if intact:
            base, profile = motifs[intact[0]].energy, motifs[intact[0]].profile()
        else:
            base = self.survey.ideal(count).energy
            profile = sharp_profile(self.model, self.box.volume / count, self.box.dim)

        def arrange(rng: np.random.Generator) -> Arrangements:
            particles = Particles(self.model, self.box, count, profile)
            known = [t.sites for t in self.contest.trials if abs(t.n_bubbles - count) <= 1]
            known += [s for n, sites in self._sites.items() if abs(n - count) <= 2 for s in sites]
            found = particles.explore(lattices + known, rng)[:_ARRANGEMENTS]
            of_lattices = np.array([particles.energy(sites) for sites in lattices])
            zero = of_lattices[intact[0]] if intact else found[0][0]
            energies, sites = map(np.array, zip(*found, strict=True))
            return Arrangements(energies - zero, sites, of_lattices - zero)

        found = self.journal.step(Arrangements, arrange)
        self._sites[count] = list(found.sites[:2])
        proposals: list[tuple[float, Start]] = [
            (motif.energy, partial(_tiled, motif)) for motif in motifs if motif.patterned
        ]
        same = 1e-5 * self.survey.scale
        for excess, sites in zip(found.excess, found.sites, strict=True):
            if all(abs(found.lattice_excess[i] - excess) > same for i in intact):
                proposals.append((base + excess, partial(_placed, sites, profile)))
        return proposals


def _placed(sites: Array, profile: Profile, grid: Grid, rng: np.random.Generator) -> Array:
    return place_bubbles(grid, sites, profile)


def _tiled(motif: Motif, grid: Grid, rng: np.random.Generator) -> Array:
    """The motif's pattern with its interfaces disturbed, since symmetry can hold it on a saddle."""
    u = motif.tile(grid)
    low, high = u.min(), u.max()
    smoothing = np.exp(-((grid.wavenumbers() * motif.grid.lengths[-1] / 6) ** 2))
    interfaces = (u - low) * (high - u) / max(high - low, 1e-9)
    return u + 0.1 * interfaces * filtered_noise(grid, smoothing, rng)
