"""Which clusters of two species to try in a periodic box: how many, of which kinds, and where."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nok.geometry.bravais import IDEAL, ideal_cell, reduce_basis
from nok.geometry.grid import Grid
from nok.geometry.space import Array
from nok.models.energy import Energy
from nok.models.ternary import TernaryModel
from nok.solvers.replay import Replay
from nok.solvers.search.alignment import aligned_copies
from nok.solvers.search.bodies import Bodies
from nok.solvers.search.box import disturbed
from nok.solvers.search.cluster_starts import ternary_start
from nok.solvers.search.grids import GridChoice
from nok.solvers.search.motifs import Motif, cylinder_bases, motif_grid, settle_motif, stripe_bases
from nok.solvers.search.shortlist import Branch, Shortlist, Trial
from nok.solvers.starts.clusters import SHAPES, Composition, Lobes, layers, paint, with_species

# What one repeat of each family of lattices holds.
FAMILIES: tuple[Composition, ...] = (
    {"double": 1},
    {"1": 1, "2": 1},
    {"2 in 1": 1},
    {"1 in 2": 1},
    {"121": 1},
    {"212": 1},
)
LAYERS = ("012", "0102", "0121", "0212", "012021")
# Changes of a composition: a cluster more or less is tried too, and each of these either way.
_REACTIONS: tuple[Composition, ...] = (
    {"1": 1, "2": 1},
    {"double": 1, "1": -1, "2": -1},
    {"double": 1, "1": -1},
    {"double": 1, "2": -1},
    {"121": 1, "double": -1},
    {"212": 1, "double": -1},
    {"121": 1, "double": -1, "1": -1},
    {"212": 1, "double": -1, "2": -1},
    {"2 in 1": 1, "1": -1},
    {"1 in 2": 1, "2": -1},
)
# As shares of the energy at stake: how far a family may trail and still be tried in the box, how
# far a composition may and still have its neighbours tried, and its further arrangements.
_FAMILY, _NEIGHBOURS, _ARRANGED = 0.04, 4e-3, 6e-3
_MOST_COMPOSITIONS = 80
_RANDOM_STARTS = 2
_SWAP = str.maketrans("12", "21")

Key = tuple[tuple[str, int], ...]


class Placings(NamedTuple):
    """The lobes' places for each arrangement, and its energy above the best one's."""

    places: Array
    excess: Array


class ClusterExplorer:
    """Walks from the best lattices of each family to ever lower compositions of the box."""

    shortlist: Shortlist

    def __init__(self, model: TernaryModel, box: Grid, replay: Replay) -> None:
        self.model, self.box, self.replay = model, box, replay
        self._spacing = max(model.epsilon / 3, box.spacing)
        self.most = max(2, int(box.volume / max(1.5 * model.epsilon, 4 * box.spacing) ** box.dim))
        point = Grid((1,) * box.dim, box.cell)
        uniform = Energy(model, point).parts(model.uniform_field(point.shape, box.volume)).total
        self._rest, self._lowest = 1e-5 * uniform, np.inf
        self._energies: dict[Key, float] = {}
        self._reached: set[Branch] = set()

        self._hint = int(box.volume / self._period() ** box.dim)
        units = FAMILIES if model.omegas.all() else [with_species(FAMILIES[0], model)]
        self.families = [(unit, *self._best_lattice(unit)) for unit in units]
        _, count, best = min(self.families, key=lambda family: family[2].energy)
        self.others = [*self._best_layers(count), *self._best_rods(count)]
        leader = min([best, *self.others], key=lambda motif: motif.energy)
        scale = max(min(leader.energy, uniform - leader.energy), 1e-5 * uniform, 1e-12)
        fine = leader.grid.with_spacing(GridChoice.finest(model, box))
        resolved = self._settle(fine, lambda grid: grid.resample(leader.u), np.inf)
        self.grids = GridChoice(model, box, [resolved], scale, count)

    def run(self, shortlist: Shortlist, u: Array) -> Trial:
        self.shortlist, scale = shortlist, self.grids.local_scale
        shortlist.screen(lambda grid, _: self.model.uniform_field(grid.shape, grid.volume))
        for unit, count, motif in sorted(self.families, key=lambda family: family[2].energy):
            if motif.energy < self._lowest + _FAMILY * self.grids.scale or not self._energies:
                self._try({shape: n * count for shape, n in unit.items()})
        for motif in self.others:
            if motif.patterned and motif.energy < shortlist.bar() + _ARRANGED * scale:
                shortlist.screen(partial(disturbed, motif))

        expanded: set[Key] = set()
        while len(self._energies) < _MOST_COMPOSITIONS:
            reach = min(self._energies.values()) + _NEIGHBOURS * scale
            waiting = [
                key for key, e in self._energies.items() if e <= reach and key not in expanded
            ]
            if not waiting:
                break
            expanded.add(key := min(waiting, key=self._energies.__getitem__))
            for composition in neighbours(dict(key)):
                self._try(composition)

        for key in sorted(self._energies, key=self._energies.__getitem__)[:3]:
            if self._energies[key] < shortlist.trials[0].energy + _ARRANGED * scale:
                self._arrange(dict(key), tries=9, kept=5)
        shortlist.screen(lambda grid, _: grid.resample(u), flow_first=True)
        for _ in range(_RANDOM_STARTS):
            shortlist.screen(self._random, flow_first=True)
        winner = shortlist.rank()
        return shortlist.best_placed(winner, aligned_copies)

    def _random(self, grid: Grid, rng: np.random.Generator) -> Array:
        return ternary_start(self.model, "random", grid, int(rng.integers(2**32)), None)

    def _try(self, composition: Composition) -> None:
        composition = with_species(composition, self.model)
        key, count = tuple(composition.items()), sum(composition.values())
        species = {s for shape in composition for s in SHAPES[shape]}
        complete = species == set(np.flatnonzero(self.model.omegas))
        if not complete or count > self.most or {key, self._mirror(key)} & self._energies.keys():
            return
        self._energies[key] = np.inf
        for trial in self._arrange(composition, tries=2, kept=1):
            # One that decays into a known state is no new place to walk on from.
            if _is_intact(trial, composition) or trial.branch not in self._reached:
                self._energies[key] = trial.energy
            self._reached.add(trial.branch)

    def _mirror(self, key: Key) -> Key:
        """The composition with the species swapped, if that leaves its energy as it is."""
        model = self.model
        one = model.omega_1, model.gamma_11, model.tension_01
        if one != (model.omega_2, model.gamma_22, model.tension_02):
            return key
        swapped = {shape.translate(_SWAP): n for shape, n in key}
        return tuple(with_species(swapped, model).items())

    def _arrange(self, composition: Composition, *, tries: int, kept: int) -> list[Trial]:
        """Screen the composition's best arrangements."""
        model, box = self.model, self.box

        def arrange(rng: np.random.Generator) -> Placings:
            bodies = Bodies(model, box, composition)
            # A step costs the square of the count.
            found = bodies.explore(rng, max(1, min(tries, 3000 // bodies.count**2)))[:kept]
            excess = np.array([energy - found[0][0] for energy, _ in found])
            return Placings(np.array([bodies.places(state) for _, state in found]), excess)

        lobes = Lobes.of(composition, model.omegas * box.volume, box.dim)
        return [
            self.shortlist.screen(partial(_painted, model, lobes, places), placed=True)
            for places, excess in zip(*self.replay.step(Placings, arrange), strict=True)
            if excess < _ARRANGED * self.grids.local_scale
        ]

    def _best_lattice(self, unit: Composition) -> tuple[int, Motif]:
        """How many repeats of `unit` fill the box best, were they free of its shape."""
        dim = self.box.dim
        # Two single bubbles alternate on a cubic lattice.
        name = list(IDEAL[dim])[-(len(unit) > 1)]

        def relax(index: int) -> Motif:
            basis = reduce_basis(ideal_cell(name, dim, self.box.volume / (index + 1)))
            return self._settle(motif_grid(basis, self._spacing), partial(self._unit, unit))

        index, motif = _walk(relax, self._hint, self.most // len(unit))
        self._hint = index if motif.energy <= self._lowest else self._hint
        return index + 1, motif

    def _period(self) -> float:
        """The period of sharp layers, which is about that of every pattern."""
        model, k = (
            self.model,
            2 * np.pi / np.geomspace(1.5 * self.model.epsilon, self.box.lengths.max(), 200),
        )
        repulsion = float((np.sinc(model.omegas) * model.omegas) ** 2 @ np.diag(model.gammas))
        density = 3 * k / (2 * np.pi) + 2 * repulsion / model.kernel.symbol(k, self.box.dim)
        return float(2 * np.pi / k[density.argmin()])

    def _unit(self, unit: Composition, grid: Grid) -> Array:
        varying = np.array(grid.shape) > 1
        rank, vectors = int(varying.sum()), grid.cell[varying]
        lobes = Lobes.of(unit, self.model.omegas * grid.volume, rank)
        centres = np.outer(np.arange(len(unit)), vectors.sum(axis=0) / 2)
        # Off every mirror line, on which a saddle could hold the cluster.
        axis = np.array([1, 0.3, 0.1])[:rank] @ vectors
        axes = np.tile(axis / np.linalg.norm(axis), (len(unit), 1))
        return paint(self.model, grid, lobes, lobes.places(centres, axes))

    def _best_layers(self, count: int) -> Iterator[Motif]:
        box = self.box
        bases = stripe_bases(box, 2 * np.pi * (self.most / box.volume) ** (1 / box.dim))
        periods = np.linalg.norm(np.concatenate(bases), axis=1) if bases else np.empty(0)
        pitch = (box.volume / count) ** (1 / box.dim)
        for order in LAYERS if bases else ():
            start = partial(layers, self.model, order=order, axis=-1)

            def relax(index: int, start: Callable[[Grid], Array] = start) -> Motif:
                return self._settle(motif_grid(bases[index], self._spacing), start)

            nearest = int(np.abs(np.log(periods / (pitch * len(order) / 3))).argmin())
            yield _walk(relax, nearest, len(bases))[1]

    def _best_rods(self, count: int) -> Iterator[Motif]:
        if self.box.dim < 3:
            return
        bases = cylinder_bases(self.box, 2 * np.pi * (count / self.box.volume) ** (1 / 3))[:4]
        for (unit, _, _), basis in itertools.product(self.families[:4], bases):
            yield self._settle(motif_grid(basis, self._spacing), partial(self._unit, unit))

    def _settle(
        self, grid: Grid, start: Callable[[Grid], Array], bar: float | None = None
    ) -> Motif:
        bar = self._lowest * (1 + _FAMILY) if bar is None else bar
        motif = self.replay.step(
            Motif, lambda _: settle_motif(self.model, self.box, grid, start(grid), bar, self._rest)
        )
        self._lowest = min(self._lowest, motif.energy)
        return motif


def _walk(relax: Callable[[int], Motif], start: int, size: int) -> tuple[int, Motif]:
    """The lowest of `size` motifs, found in long strides and then in short ones."""
    seen: dict[int, Motif] = {}

    def energy(index: int) -> float:
        if index not in seen:
            seen[index] = relax(index)
        return seen[index].energy

    best = min(start, size - 1)
    stride = max(1, best // 2)
    while stride:
        near = [best, max(best - stride, 0), min(best + stride, size - 1)]
        lower = min(near, key=energy)
        best, stride = lower, stride if lower != best else stride // 2
    return best, seen[best]


def neighbours(composition: Composition) -> Iterator[Composition]:
    steps = [{shape: 1} for shape in dict.fromkeys([*composition, "1", "2"])]
    for change, sign in itertools.product([*steps, *_REACTIONS], (1, -1)):
        changed = Counter(composition)
        changed.update({shape: sign * n for shape, n in change.items()})
        if min(changed.values()) >= 0:
            yield changed


def _is_intact(trial: Trial, composition: Composition) -> bool:
    """Whether it still has as many clusters, and as many domains of each species."""
    one, two = (sum(SHAPES[s].count(i) * n for s, n in composition.items()) for i in (0, 1))
    same_domains = trial.clusters.endswith(f"({one} + {two})")
    return same_domains and trial.n_bubbles == sum(composition.values())


def _painted(
    model: TernaryModel, lobes: Lobes, places: Array, grid: Grid, rng: np.random.Generator
) -> Array:
    return paint(model, grid, lobes, places)
