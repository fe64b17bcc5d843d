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
from nok.solvers.bulk.cluster_naming import layer_order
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


def cluster_candidates(model: TernaryModel, dim: int) -> dict[str, list[Motif]]:
    """The candidates, named by how they start. Of mirror images, alike species get one."""
    _check(model, dim)
    own = np.array([model.omegas, np.diag(model.gammas), [model.tension_01, model.tension_02]])
    alike = bool((own[:, 0] == own[:, 1]).all())
    orders = ("012", "0102", "0121") + (() if alike else ("0212",))
    found: dict[str, list[Motif]] = {f"layers {order}": [LayerSeed(order)] for order in orders}
    if dim == 1:
        return found

    square, hexagonal = np.eye(2), plane(1, 120)
    pair, honeycomb = (Site("1"), Site("2", 0.5, 0.5)), ((2 / 3, 1 / 3), (1 / 3, 2 / 3))
    seeds = {
        "single square": ClusterSeed(square, pair),
        "single rectangular": ClusterSeed(plane(1.6, 90), pair, free_shape=True),
        "single rhombic": ClusterSeed(plane(1, 110), pair, free_shape=True),
        "single honeycomb": ClusterSeed(hexagonal, (Site("1"), Site("2", *honeycomb[0]))),
    }
    # The relaxation could never leave a mirror line, so these have none.
    for name, turn in {"along": 10, "across": 95}.items():
        lone = (Site("double", degrees=turn),)
        seeds[f"double {name}"] = ClusterSeed(plane(1.03, 112), lone, free_shape=True)
    for name, turns in {"alternating": (20, 200), "herringbone": (50, 125)}.items():
        sites = Site("double", 0, 0, turns[0]), Site("double", 0.5, 0.5, turns[1])
        seeds[f"double {name}"] = ClusterSeed(plane(1.6, 91), sites, True, optional=True)
    for shell in ("2 in 1",) if alike else ("2 in 1", "1 in 2"):
        for name, cell in {"hexagonal": hexagonal, "square": square}.items():
            seeds[f"core-shell {shell} {name}"] = ClusterSeed(cell, (Site(shell),), optional=True)
    if not alike:
        # On its own, a species has bubbles in proportion to ω (γ/σ)^(2/3).
        few, many = (str(i + 1) for i in np.argsort(own[0] * (own[1] / own[2]) ** (2 / 3)))
        trio = (Site(few), *(Site(many, *at) for at in honeycomb))
        counts = "1+2" if many == "2" else "2+1"
        seeds[f"single {counts} hexagonal"] = ClusterSeed(hexagonal, trio, optional=True)
        mixture = Site("double", degrees=20), Site(many, 0.5, 0.5)
        seeds[f"double and single {counts}"] = ClusterSeed(plane(1.3, 93), mixture, True, True)
    return {name: [seed] for name, seed in seeds.items()} | found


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
