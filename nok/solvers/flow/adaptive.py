"""The gradient flow by backward differences whose step and order follow the local error."""

import math

import numpy as np

from nok.geometry.space import Array
from nok.models.energy import Energy
from nok.solvers.flow.implicit import ImplicitStep
from nok.solvers.flow.stepper import Breakdown, distance
from nok.solvers.flow.trail import Trail
from nok.solvers.observers import Checkpoint

_MAX_ORDER = 5
_MAX_ATTEMPTS = 40
_SAFETY = 0.85
_STEPS_PER_TEST = 16
# The rounding error of u, and the relative one of a sum over a large grid.
_FIELD_NOISE, _ENERGY_NOISE = 2e-14, 5e-13


class AdaptiveStepper:
    """Takes the longest steps whose error is within `accuracy` and that lower the energy.

    Its `speed` is max|δE/δu|. A `span` is the length of a step in time.
    """

    _STATE = (
        *("step", "time", "speed", "_total", "_span", "_order", "_settled", "_moved", "_promised"),
        *("_safe_span", "_tested", "_unstable"),
    )

    def __init__(self, energy: Energy, accuracy: float, u: Array) -> None:
        self._energy, self._accuracy = energy, accuracy
        self.field = np.array(u, dtype=float, order="C")
        self._implicit = ImplicitStep(energy)
        parts, slope = energy.parts_and_slope(self.field)
        self.step, self.time, self._total = 0, 0.0, parts.total
        self.speed = float(np.abs(energy.fft.backward(slope.copy())).max())
        self._least_speed = _FIELD_NOISE * (energy.curvature + float(energy.coupling.max()))
        stiffest = float(energy.preconditioner(self.field).max())
        # The next step's length and order, and the steps since that order was chosen.
        self._span = 1 / max(self.speed / accuracy, stiffest)
        self._order, self._settled = 1, 0
        # How far recent steps moved u, and the longest step that the last error allowed.
        self._moved = self._promised = 0.0
        # The longest step that damps no growing mode, when it was found, and whether one grows.
        self._safe_span, self._tested, self._unstable = 0.0, 0, False
        # A state before the start, on its tangent, lets the first step be like any other.
        spectrum = energy.fft.forward(self.field)
        self._trail = Trail(spectrum + self._span * slope, _MAX_ORDER + 1)
        self._trail.append(spectrum, self._span)

    def advance(self, until: float) -> None:
        if self.speed <= self._least_speed:
            self._rest(until)
            return
        self._guard_growing_modes()
        for attempt in range(_MAX_ATTEMPTS):
            span = wanted = min(self._span, self._safe_span)
            if (left := until - self.time) < 4 * span:
                span = left / math.ceil(left / span / 1.05)
            error, moved = self._attempt(span)
            if error <= 1:
                self._accept(span, wanted, error, retried=attempt > 0)
                self.time = until if span == left else self.time + span
                self.step, self._moved = self.step + 1, moved
                return
            shrink = _SAFETY * error ** (-1 / (self._order + 1)) if error < math.inf else 0.5
            self._span = span * max(shrink, 0.2)
            self._order = max(self._order - (attempt > 0), 1)
        raise Breakdown(
            "stalled",
            f"At t = {self.time:g} even a step of {span:.1g} fails to meet accuracy = "
            f"{self._accuracy:g} and lower the energy; raise accuracy, or check the start.",
        )

    def energies(self) -> dict[str, float]:
        return {"energy": self._total}

    def save(self) -> Checkpoint:
        numbers = {name.lstrip("_"): np.array(getattr(self, name)) for name in self._STATE}
        return numbers | self._trail.save() | {"u": self.field.copy()}

    def restore(self, saved: Checkpoint) -> None:
        for name in self._STATE:
            setattr(self, name, saved[name.lstrip("_")].item())
        self._trail.restore(saved)
        self.field[...] = saved["u"]

    def _attempt(self, span: float) -> tuple[float, float]:
        """Solve a step: its error over that allowed, infinite if it failed, and the motion's size."""
        trail, implicit, order = self._trail, self._implicit, self._order
        trail.predict(span, order, implicit.spectrum, implicit.base)
        implicit.evaluate(trail.rate(span, order))
        guess, motion = implicit.field.copy(), implicit.spectrum - trail.newest
        reach = max(distance(guess, self.field), _FIELD_NOISE)
        # Small motions are followed to a share of their own size. Otherwise a faint instability
        # would be stepped over, and the approach to rest could take any time at all.
        moved = max(reach, 0.9 * self._moved)
        allowed = max(min(self._accuracy, min(30 * self._accuracy, 0.1) * moved), _FIELD_NOISE)
        # What Newton's method leaves must not pass for the error of the formula.
        share = min(0.4 * allowed / reach, 0.02)
        floor = 0.03 * (self._least_speed + _FIELD_NOISE / span)
        for solved in implicit.corrections(motion, share, floor):
            error = distance(guess, implicit.field) * trail.error_share(span, order) / allowed
            # A step that is plainly too long is not worth solving further.
            if error > 1.2 or (solved and self._descends(motion, span)):
                return error, moved
            if solved:
                break
        return math.inf, moved

    def _descends(self, motion: Array, span: float) -> bool:
        noise = _ENERGY_NOISE * abs(self._total)
        # The flow lowers E by ∫ u_t² dt. Below the noise, two energies cannot be compared.
        return (
            self._implicit.energy <= self._total
            or self._energy.inner(motion, motion) <= noise * span
        )

    def _accept(self, span: float, wanted: float, error: float, *, retried: bool) -> None:
        trail, implicit = self._trail, self._implicit
        # A sliver of a step, between two close snapshots, says nothing about the next one.
        sliver = span < 0.1 * min(wanted, trail.ages[1])
        if not sliver:
            self._choose_next(span, error, cautious=retried)
        trail.append(implicit.spectrum, span, replace=sliver)
        self.field, implicit.field = implicit.field, self.field
        self._total, self.speed = implicit.energy, implicit.speed()

    def _choose_next(self, span: float, error: float, *, cautious: bool) -> None:
        """The order, of this one and its neighbours, whose error allows the longest step."""
        trail, order = self._trail, self._order
        self._settled += 1
        errors = {order: 1.0}
        if self._settled > 1:
            orders = range(max(order - 1, 1), min(order + 2, len(trail.ages)))
            errors = trail.errors(span, orders, self._implicit.spectrum)
        gains = {
            k: (error * e / (errors[order] or 1) + 1e-12) ** (-1 / (k + 1))
            for k, e in errors.items()
        }
        self._order = max(gains, key=gains.__getitem__)
        if self._order != order:
            self._settled = 0
        # While a bubble collapses, each step must be shorter than the last one suggests.
        trend = min(span * gains[order] / self._promised, 1.0) if self._promised else 1.0
        self._promised = span * gains[self._order]
        # High orders are stable only if the step grows slowly.
        most = 1.0 if cautious else 3.0 if self._order < 3 else 2.0
        self._span = span * min(_SAFETY * gains[self._order] * max(trend, 0.4), most)

    def _guard_growing_modes(self) -> None:
        """Keep the step below the time in which any mode grows e-fold.

        A longer implicit step would damp that mode, and hold the field on a saddle. No estimate of
        the error can see this while the mode is faint.
        """
        outgrown = self._span > self._safe_span and not self._unstable
        if not outgrown and self.step < self._tested + _STEPS_PER_TEST:
            return
        self._safe_span, self._tested, self._unstable = 3 * self._span, self.step, False
        for _ in range(_MAX_ATTEMPTS):
            growth = self._implicit.growth(self._trail.newest, 1 / self._safe_span, self.step)
            if not growth:
                return
            self._safe_span, self._unstable = 0.7 / growth, True

    def _rest(self, until: float) -> None:
        """Only rounding errors are left to move the field."""
        if until == math.inf:
            raise Breakdown(
                "stalled",
                f"Rounding errors hold the residual at {self.speed:.2g}; raise tolerance.",
            )
        self.step, self.time = self.step + 1, until
