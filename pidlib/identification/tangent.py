"""The tangent to the steepest point of a step response, as the classical rules use it."""

from dataclasses import dataclass, replace

import numpy as np

from pidlib.errors import TuningError
from pidlib.models.process import Process, as_process
from pidlib.simulation.linear import step_response


@dataclass(frozen=True)
class Tangent:
    """The line ``slope * (t - delay)``, and the gain at which the response ends."""

    gain: float
    slope: float
    delay: float

    @property
    def tau(self) -> float:
        """The time that the line takes to climb to the gain; infinite for an integrator."""
        return self.gain / self.slope


def tangent(process: Process) -> Tangent:
    """The steepest tangent to the unit step response of a stable or an integrating process.

    Examples
    --------
    >>> from pidlib import lags
    >>> line = tangent(lags(1, 1))  # 3 - e, and e
    >>> round(line.delay, 5), round(line.tau, 5)
    (0.28172, 2.71828)
    """
    gain = as_process(process).gain
    if len(process.num) == len(process.den) or gain == 0:
        raise TuningError("The step response has no tangent: it jumps, or it returns to zero.")
    if process.den[-1] == 0 and len(process.den) > 1:
        rate = Process(process.num, process.den[:-1])
        if rate.is_stable and rate.gain:  # the tangent is the ramp's asymptote
            lag = np.r_[0, rate.den][-2] / rate.den[-1] - np.r_[0, rate.num][-2] / rate.num[-1]
            return Tangent(gain, rate.gain, process.delay + float(lag))
    if not process.is_stable:
        raise TuningError("The step response has no tangent: the process is unstable.")

    rational, rate = Process(process.num, process.den), Process([*process.num, 0], process.den)
    poles = process.poles
    slowest = min(10 * (1 / abs(poles.real)).sum(), 100 * (1 / abs(poles)).sum())
    t = np.r_[0, np.geomspace(1e-3 / abs(poles).max(), slowest, 4000)]
    for _ in range(2):  # find the peak of the slope, then zoom in on it
        slopes = step_response(rate, t).y
        k = int((slopes * np.sign(gain)).argmax())
        steepest, t = t[k], np.linspace(t[max(k - 1, 0)], t[min(k + 1, t.size - 1)], 201)
    line = Tangent(gain, float(slopes[k]), process.delay)
    if steepest == 0:
        return line
    height = step_response(rational, [0, steepest]).y[-1]
    return replace(line, delay=float(process.delay + steepest - height / line.slope))
