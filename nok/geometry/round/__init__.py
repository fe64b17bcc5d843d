"""The sphere and the disc: spaces whose points lie on rings about an axis."""

from nok.geometry.round.disc import Disc
from nok.geometry.round.rings import RoundSpace
from nok.geometry.round.sphere import Sphere

__all__ = ["Disc", "RoundSpace", "Sphere"]
