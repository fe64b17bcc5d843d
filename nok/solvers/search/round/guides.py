"""What a model's patterns are like in a flat box of the same area, which guides the search."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from nok.geometry.grid import Grid
from nok.geometry.round import RoundSpace
from nok.geometry.space import Array
from nok.models.binary import Model
from nok.models.kernels.bessel import j0
from nok.models.ternary import TernaryModel
from nok.solvers.replay import Replay
from nok.solvers.search.bodies import form_factor
from nok.solvers.search.compositions import ClusterExplorer, neighbours
from nok.solvers.search.grids import GridChoice
from nok.solvers.search.motifs import Motif
from nok.solvers.search.round.bodies import Charges
from nok.solvers.search.sizes import SizeScan
from nok.solvers.starts.clusters import SHAPES, Composition, Lobes, painted, with_species
from nok.solvers.starts.named import Profile, sharp_profile

# A family of patterns is tried if it is within this share of the energy at stake of the best.
_FAMILY = 0.04


class Cast(NamedTuple):
    """Bodies as they repel each other, and their field on a space when the lobes have some places."""

    charges: Charges
    paint: Callable[[RoundSpace, Array], Array]


class Guide(Protocol):
    """`seeds` are compositions to begin with, and `layers` the stripes that may compete.

    `ripple` is the main wavenumber of a pattern too faint for rigid bodies, or else zero. `holes`
    are the lattices of holes that may compete.
    """

    grids: GridChoice
    most: int
    seeds: Sequence[Composition]
    layers: Sequence[Motif]
    holes: Sequence[Motif]
    ripple: float

    def neighbours(self, composition: Composition) -> Iterator[Composition]:
        """The compositions that one change leads to."""

    def cast(self, whole: Composition, halves: Composition) -> Cast | None:
        """None if no state has these clusters."""


def flat_box(space: RoundSpace) -> Grid:
    side = np.sqrt(space.volume)
    return Grid.box(8, half_width=side / 2).with_spacing(space.spacing)


class BubbleGuide:
    """The `Guide` of the binary model."""

    def __init__(self, model: Model, space: RoundSpace, replay: Replay) -> None:
        self._model, self._space = model, space
        self._sizes = sizes = SizeScan(model, flat_box(space), replay)
        self.grids, self.most = sizes.grids.on(space), sizes.most
        lattices = [sizes.ideal(count) for count in sizes.counts[:4]]
        others = sizes.others()
        lowest = min((motif.energy for motif in (*lattices, *others)), default=np.inf)
        near = [motif for motif in others if motif.energy < lowest + _FAMILY * sizes.scale]
        self.seeds: Sequence[Composition] = [{"1": count} for count in sizes.counts[:2] or [1]]
        self.layers: Sequence[Motif] = [motif for motif in near if 1 in motif.u.shape][:1]
        self.holes: Sequence[Motif] = [motif for motif in near if 1 not in motif.u.shape][:1]
        self.ripple = sizes.wavenumber * sizes.faint

    def neighbours(self, composition: Composition) -> Iterator[Composition]:
        # On a sphere the energy is ragged in the count, so that a better one may be two away.
        steps = (1, -1) if self._space.has_rim else (1, -1, 2, -2)
        return ({"1": n} for step in steps if (n := composition.get("1", 0) + step) >= 0)

    def cast(self, whole: Composition, halves: Composition) -> Cast | None:
        count = whole.get("1", 0) + halves.get("1", 0) / 2
        if not count:
            return None
        motif = self._sizes.ideal(int(np.ceil(count)))
        share = self._space.volume / count
        profile = stretched(motif, share) if motif.one_bubble else None
        return bubble_cast(self._model, self._space, whole, halves, profile)


def stretched(motif: Motif, area: float) -> Profile:
    """The profile of a motif's bubble in a cell of this area."""
    profile, ratio = motif.profile(), np.sqrt(motif.grid.volume / area)
    return lambda distance: profile(distance * ratio)


def bubble_cast(
    model: Any,
    space: RoundSpace,
    whole: Composition,
    halves: Composition,
    profile: Profile | None = None,
) -> Cast:
    lobes = Lobes.of(whole, np.array([model.omega * space.volume, 0]), 2, halves)
    share = np.pi * lobes.radius[0] ** 2 / model.omega
    shape = profile or sharp_profile(model, share, 2)

    def form(k: Array) -> Array:
        step = np.sqrt(share / np.pi) / 64
        r = step * (np.arange(64) + 0.5)
        density, samples = model.density(shape(r)), np.linspace(0, k.max(), 200)
        sums = j0(np.outer(samples, r)) @ (2 * np.pi * step * r * (density - density[-1]))
        return np.tile(np.interp(k, samples, sums), (len(lobes.radius), 1))

    def paint(on: RoundSpace, places: Array) -> Array:
        return shape(reduce(np.minimum, map(on.distances, places)))

    return Cast(Charges(lobes, form, np.array([[max(model.gamma, 1.0)]], float)), paint)


class ClusterGuide:
    """The `Guide` of the ternary model."""

    holes: Sequence[Motif] = ()
    ripple = 0.0

    def __init__(self, model: TernaryModel, space: RoundSpace, replay: Replay) -> None:
        self._model, self._space = model, space
        flat = ClusterExplorer(model, flat_box(space), replay)
        self.grids, self.most = flat.grids.on(space), flat.most
        families = sorted(flat.families, key=lambda family: family[2].energy)
        lowest = min(motif.energy for motif in (families[0][2], *flat.others))
        bar = lowest + _FAMILY * self.grids.scale
        self.seeds: Sequence[Composition] = [
            with_species({shape: n * count for shape, n in unit.items()}, model)
            for rank, (unit, count, motif) in enumerate(families)
            if motif.energy < bar or not rank
        ]
        self.layers: Sequence[Motif] = [
            motif for motif in flat.others if motif.patterned and motif.energy < bar
        ]

    def neighbours(self, composition: Composition) -> Iterator[Composition]:
        return (with_species(each, self._model) for each in neighbours(composition))

    def cast(self, whole: Composition, halves: Composition) -> Cast | None:
        species = {each for shape in (*whole, *halves) for each in SHAPES[shape]}
        if species != set(np.flatnonzero(self._model.omegas)):
            return None
        return cluster_cast(self._model, self._space, whole, halves)


def cluster_cast(
    model: TernaryModel, space: RoundSpace, whole: Composition, halves: Composition
) -> Cast:
    lobes = Lobes.of(whole, model.omegas * space.volume, 2, halves)

    def form(k: Array) -> Array:
        radii, which = np.unique(lobes.radius, return_inverse=True)
        soft = np.exp(-((k * model.epsilon) ** 2) / 44)
        return (np.pi * radii[:, None] ** 2 * form_factor(np.outer(radii, k), 2) * soft)[which]

    charges = Charges(lobes, form, model.gammas)
    return Cast(charges, lambda on, places: painted(model, on, lobes, map(on.distances, places)))


GUIDES: dict[type, Callable[[Any, RoundSpace, Replay], Guide]] = {
    Model: BubbleGuide,
    TernaryModel: ClusterGuide,
}
