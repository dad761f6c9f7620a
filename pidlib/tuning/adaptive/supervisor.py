"""Switching the tuner on and off, and fitting the envelopes to the event."""

import math
from collections.abc import Sequence

import numpy as np

from pidlib.checks import Floats
from pidlib.errors import PidlibError
from pidlib.tuning.adaptive.envelope import Envelope
from pidlib.tuning.adaptive.record import Trigger
from pidlib.tuning.adaptive.step import Violation


class Supervisor:
    """Knows the bounds in force, as distances from the set points."""

    def __init__(
        self,
        servo: Sequence[Envelope],
        load: Sequence[Envelope],
        threshold: Floats,
        alpha: float,
        scale_limits: Floats,
    ) -> None:
        self._servo, self._load, self._threshold = servo, load, threshold
        self._alpha, self._scale_limits = alpha, scale_limits
        self._envelopes: list[Envelope] = []
        self.triggers: list[Trigger] = []

    def is_on(self, t: float) -> bool:
        """Whether a window is open at time `t`."""
        window = max((envelope.window for envelope in self._envelopes), default=0)
        return bool(self.triggers) and (t - self.triggers[-1].time) * (1 + 1e-9) < window

    def bounds(self, t: float, ahead: Floats) -> Floats:
        """The lower and upper bounds at the times ``t + ahead``, indexed by side, time and loop."""
        if not self.is_on(t):
            return np.multiply.outer([-np.ones(ahead.size), np.ones(ahead.size)], self._threshold)
        age = t - self.triggers[-1].time + ahead
        return np.stack([envelope.bounds(age) for envelope in self._envelopes], axis=-1)

    def open_servo(self, t: float, change: Floats) -> None:
        """Scale by each set-point change. The other outputs get their load envelopes."""
        if not self._servo:
            raise PidlibError(
                f"The set point changes at t = {t:g}, but the tuner has no servo envelope. Give "
                "it one, or pass setpoint=0."
            )
        largest = int(abs(change).argmax())
        size = self._limited(change[largest])
        self._envelopes = [
            servo.scaled(step, shift=-step) if step else load.mirrored().scaled(size)
            for servo, load, step in zip(self._servo, self._load, change, strict=True)
        ]
        self.triggers.append(Trigger(t, "servo", largest, float(change[largest])))

    def open_load(self, t: float, violation: Violation, offset: Floats) -> None:
        """Scale by eq. 12, from the plant-minus-model `offset` of the output that is worst off."""
        j = violation.loop
        size = self._limited(self._alpha * offset[j] / max(self._load[j].upper))
        # With no load to be seen, as on an exact model, the violation tells the direction.
        seen = abs(offset[j]) > 1e-6 * self._threshold[j]
        scale = math.copysign(size, offset[j] if seen else -violation.change)
        self._envelopes = [
            load.scaled(scale) if i == j else load.mirrored().scaled(size)
            for i, load in enumerate(self._load)
        ]
        self.triggers.append(Trigger(t, "load", j, scale))

    def _limited(self, scale: float) -> float:
        return float(np.clip(abs(scale), *self._scale_limits))
