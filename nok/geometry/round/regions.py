"""The connected regions of a sphere or a disc, and which of them are bubbles.

Nothing winds round these spaces, so a region's shape stands in for that.
"""

import numpy as np

from nok.geometry.labelling import point_labels
from nok.geometry.round.rings import RoundSpace
from nok.geometry.space import Array, Regions

# A stripe is longer than the radius, and its squared outline is this many times a round domain's:
# it is about six times as long as wide.
_STRIPE = 2.5
# A region with this share of the area is a matrix, whatever lies in it.
_MATRIX = 0.6
_COMPACT, _LONG, _ALL_ROUND = range(3)


def label(space: RoundSpace, height: Array) -> Array:
    """For each point, the index of its region, or −1. A pole has its nearest ring's mean height."""
    poles = np.broadcast_to(height[[0, -1]].mean(axis=1, keepdims=True), (2, space.shape[1]))
    wall = np.full((1, space.shape[1]), -1.0)
    rows = np.concatenate([poles[:1], height, wall if space.has_rim else poles[1:], wall])
    return point_labels(rows)[1:-2]


def find_regions(space: RoundSpace, height: Array) -> Regions:
    """A region has no winding if it is compact, one if it is a stripe, and two if a matrix."""
    found = _measured(space, height)
    if found.windings.tolist() == [_LONG]:
        # One stripe has at most two sides, and a net has many.
        gaps = _measured(space, -height).windings
        if np.count_nonzero(gaps == _COMPACT) > max(2, len(gaps) / 2):
            found.windings[0] = _ALL_ROUND
    found.windings[found.sizes > _MATRIX * space.volume] = _ALL_ROUND
    return found


def _measured(space: RoundSpace, height: Array) -> Regions:
    labels = label(space, height)
    inside, count = labels >= 0, int(labels.max()) + 1
    own, points = labels[inside], space.points()[:, inside]
    area, high = np.broadcast_to(space.weights, space.shape)[inside], height[inside]
    sizes, peaks, reach = np.bincount(own, area, count), np.zeros(count), np.zeros(count)
    np.maximum.at(peaks, own, high)
    # Weighting by height places a centre to well within a grid step.
    moments = np.array([np.bincount(own, area * high * x, count) for x in points])
    centres = moments / np.bincount(own, area * high, count)
    np.maximum.at(reach, own, np.linalg.norm(points - centres[:, own], axis=0))

    rim = labels[-1] if space.has_rim else np.full(1, -1)
    on_rim = np.isin(np.arange(count), rim)
    arcs = np.bincount(rim[(rim >= 0) & (rim != np.roll(rim, 1))], minlength=count)
    long = 2 * reach > space.radius
    if long.any():
        # A domain on the rim is half of one, and a cap's outline is shorter than a flat circle's.
        roundest = sizes * (4 * np.pi - (0 if space.has_rim else sizes / space.radius**2))
        long &= (1 + on_rim) * _outlines(space, labels, count) ** 2 > _STRIPE * roundest
    long |= on_rim & (arcs != 1)
    if not space.has_rim:
        centres = centres * space.radius / np.maximum(np.linalg.norm(centres, axis=0), 1e-300)
    return Regions(np.where(long, _LONG, _COMPACT), sizes, centres.T, peaks, on_rim)


def _outlines(space: RoundSpace, labels: Array, count: int) -> Array:
    """The length of each region's outline: each stair of it, projected on the curve."""
    from scipy.ndimage import gaussian_filter

    points = space.points()
    along = np.linalg.norm(points[:, :, 1] - points[:, :, 0], axis=0)[:, None]
    across, lengths = space.weights / along, np.zeros(count)
    slopes = np.array(
        [
            gaussian_filter((labels >= 0) * 1.0, 1.5, order, mode=("nearest", "wrap")) / step
            for order, step in (((1, 0), across), ((0, 1), along))
        ]
    )
    normal = np.abs(slopes) / np.maximum(np.hypot(*slopes), 1e-300)
    for one, other, side in (
        (labels, np.roll(labels, 1, axis=1), across * normal[1]),
        (labels[1:], labels[:-1], (along[1:] + along[:-1]) / 2 * normal[0, 1:]),
    ):
        edge = one != other
        lengths += np.bincount(np.maximum(one, other)[edge], side[edge], count)
    return lengths
