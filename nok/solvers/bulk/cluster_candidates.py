"""The phases of two species that compete in bulk."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nok.errors import InputError
from nok.geometry.grid import Array, Grid
from nok.models.binary import Model
from nok.models.ternary import TernaryModel
from nok.patterns.species import find_clusters
from nok.solvers.bulk.candidates import Motif, first_grid, ladder, plane
from nok.solvers.bulk.cell import BulkModel, Crystal
from nok.solvers.bulk.cluster_naming import identify_clusters, layer_order
from nok.solvers.starts.clusters import SHAPES, SHELLS, Lobes, layers, paint


class Site(NamedTuple):
    """A cluster of one of `SHAPES`, at fractions `a` and `b` of the cell, turned by `degrees`."""

    shape: str
    a: float = 0.0
    b: float = 0.0
    degrees: float = 0.0


class ClusterSeed(NamedTuple):
    """Clusters in a plane cell. Sites of one shape must follow each other."""

    vectors: Array
    sites: tuple[Site, ...]
    free_shape: bool = False
    optional: bool = False

    def fields(self, bulk: BulkModel, dim: int) -> Iterator[tuple[Array, Grid]]:
        """Each cluster gets the area that one species' bubble has on a rung of its ladder."""
        shapes, a, b, degrees = zip(*self.sites, strict=True)
        axes = np.transpose([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        scale = math.sqrt(len(shapes) / math.sin(math.pi / 3) / np.linalg.det(self.vectors))
        for wavelength in _ladder(bulk, dim):
            grid = first_grid(self.vectors * scale * wavelength, dim, bulk.model.epsilon)
            lobes = Lobes.of(Counter(shapes), bulk.model.omegas * grid.volume, dim)
            places = lobes.places((np.transpose([a, b]) + 0.5) @ grid.cell, axes)
            yield paint(bulk.model, grid, lobes, places), grid

    def is_intact(self, crystal: Crystal) -> bool:
        found = find_clusters(*crystal.section())
        lobes = [species for site in self.sites for species in SHAPES[site.shape]]
        counts = found.n_bubbles, found.n_bubbles_1, found.n_bubbles_2, found.n_core_shell
        shells = sum(site.shape in SHELLS for site in self.sites)
        return counts == (len(self.sites), lobes.count(0), lobes.count(1), shells)


class LayerSeed(NamedTuple):
    """Flat layers of the phases in `order`, where 0 is the background."""

    order: str
    vectors: Array = np.eye(1)
    free_shape: bool = False
    optional: bool = False

    def fields(self, bulk: BulkModel, dim: int) -> Iterator[tuple[Array, Grid]]:
        for wavelength in _ladder(bulk, dim):
            period = wavelength * math.sqrt(len(self.order) / 2)
            grid = first_grid(self.vectors * period, dim, bulk.model.epsilon)
            yield layers(bulk.model, grid, self.order), grid

    def is_intact(self, crystal: Crystal) -> bool:
        return not crystal.flat and layer_order(crystal.section()[0]) == self.order


class MixedSeed(NamedTuple):
    """The domains of another seed, filled with a mixture of both species."""

    vectors: Array
    domains: Motif
    free_shape: bool = False
    optional: bool = True

    def fields(self, bulk: BulkModel, dim: int) -> Iterator[tuple[Array, Grid]]:
        shares = bulk.model.omegas / bulk.model.omegas.sum()
        for u, grid in self.domains.fields(bulk, dim):
            yield np.multiply.outer(shares, u.sum(axis=0)), grid

    def is_intact(self, crystal: Crystal) -> bool:
        return identify_clusters(crystal).phase.startswith("mixed")


def cluster_candidates(model: TernaryModel, dim: int) -> dict[str, list[Motif]]:
    """The candidates, named by how they start. Of mirror images, alike species get one."""
    _check(model, dim)
    own = np.array([model.omegas, np.diag(model.gammas), [model.tension_01, model.tension_02]])
    alike = bool((own[:, 0] == own[:, 1]).all())
    orders = ("012", "0102", "0121") + (() if alike else ("0212",))
    found: dict[str, list[Motif]] = {f"layers {order}": [LayerSeed(order)] for order in orders}
    found["mixed layers"] = [MixedSeed(np.eye(1), LayerSeed("012"))]
    return found if dim == 1 else _plane_candidates(own, alike) | found


def _plane_candidates(own: Array, alike: bool) -> dict[str, list[Motif]]:
    """`own` has each species' ω, γ and tension against the background as its rows."""
    square, hexagonal = np.eye(2), plane(1, 120)
    pair, honeycomb = (Site("1"), Site("2", 0.5, 0.5)), ((2 / 3, 1 / 3), (1 / 3, 2 / 3))
    found: dict[str, list[Motif]] = {
        "single square": [ClusterSeed(square, pair)],
        "single rectangular": [ClusterSeed(plane(1.6, 90), pair, free_shape=True)],
        "single rhombic": [ClusterSeed(plane(1, 110), pair, free_shape=True)],
        "single honeycomb": [ClusterSeed(hexagonal, (Site("1"), Site("2", *honeycomb[0])))],
        # The relaxation could never leave a mirror line, so double bubbles start without one.
        "double hexagonal": [
            ClusterSeed(plane(1.03, 112), (Site("double", degrees=turn),), free_shape=True)
            for turn in (10, 95)
        ],
    }

    def add(name: str, cell: Array, *sites: Site, free_shape: bool = False) -> None:
        found[name] = [ClusterSeed(cell, sites, free_shape, optional=True)]

    for name, (one, other) in {"alternating": (20, 200), "herringbone": (50, 125)}.items():
        sites = Site("double", 0, 0, one), Site("double", 0.5, 0.5, other)
        add(f"double {name}", plane(1.6, 91), *sites, free_shape=True)
    for shell in SHELLS[:1] if alike else SHELLS:
        add(f"core-shell {shell} hexagonal", hexagonal, Site(shell))
        add(f"core-shell {shell} square", square, Site(shell))
    # On its own, a species has bubbles in proportion to ω (γ/σ)^(2/3).
    many, few = (str(i + 1) for i in np.argsort(-own[0] * (own[1] / own[2]) ** (2 / 3)))
    counts = "1+2" if many == "2" else "2+1"
    add(f"chain {counts}", plane(1.03, 112), Site(many + few + many, degrees=20), free_shape=True)
    if not alike:
        add(
            f"single {counts} hexagonal",
            hexagonal,
            Site(few),
            *(Site(many, *at) for at in honeycomb),
        )
        sites = Site("double", degrees=20), Site(many, 0.5, 0.5)
        add(f"double and single {counts}", plane(1.3, 93), *sites, free_shape=True)
    found["mixed hexagonal"] = [MixedSeed(hexagonal, ClusterSeed(hexagonal, (Site(SHELLS[0]),)))]
    return found


def uniform_mixture(bulk: BulkModel, dim: int) -> Crystal:
    """The lowest constant field."""
    grid = Grid((1,) * dim, np.eye(dim))
    return bulk.settle(bulk.model.uniform_field(grid.shape, bulk.box_volume), grid)


def _check(model: TernaryModel, dim: int) -> None:
    if dim == 3:
        raise InputError("dim: the ternary model has no bulk candidates in 3D; choose 1 or 2.")
    for name in ("omega_1", "omega_2"):
        if getattr(model, name) == 0:
            raise InputError(
                f"{name}: at 0 one species is left; compare the binary model's phases."
            )
    for name in ("gamma_11", "gamma_22"):
        if getattr(model, name) == 0:
            raise InputError(f"{name}: at 0 domains grow without end and have no period; give > 0.")
    if model.gamma_12**2 > model.gamma_11 * model.gamma_22 * (1 + 1e-12):
        raise InputError(
            "gamma_12: domains grow without end and have no period; "
            "give a size of at most √(gamma_11 × gamma_22)."
        )


def _ladder(bulk: BulkModel, dim: int) -> list[float]:
    """The wavelengths of one species that stands for both, with their mean repulsion and tension."""
    model = bulk.model
    shares, total = model.omegas / model.omegas.sum(), model.omegas.sum()
    gamma = shares @ model.gammas.clip(0) @ shares / (shares @ [model.tension_01, model.tension_02])
    merged = Model(
        kernel=model.kernel,
        epsilon=model.epsilon,
        penalty=model.penalty,
        interface=model.interface,
        indicator=model.indicator,
        omega=min(total, 0.5),
        gamma=gamma,
    )
    return ladder(dataclasses.replace(bulk, model=merged), dim)
