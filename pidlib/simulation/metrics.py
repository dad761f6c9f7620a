"""Numbers that sum up one step response."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import trapezoid

from pidlib.checks import Floats

# A response has settled only if it spends this last part of the run inside the band.
_QUIET_FRACTION = 0.1


@dataclass(frozen=True, repr=False)
class Metrics:
    """The measures of a response. One that has no meaning for the run is None, never NaN.

    Attributes
    ----------
    settled : bool
        Whether the output stays in the band for the last tenth of the run or longer.
    final_value : float or None
        The steady state; None if the response has none, as with a ramp. For an unstable loop it
        is the equilibrium that the output runs away from, so read `settled` first.
    overshoot : float or None
        How far the output passes its final value, as a fraction of its net change. None when there
        is no net change, as after a load.
    rise_time : float or None
        From 10% to 90% of the net change; infinite if 90% is never reached.
    settling_time : float
        From the step until the output stays in the band; infinite if it does not settle.
    peak, peak_time : float
        The output at its furthest from where it began, and the time from the step until then.
    iae, ise : float or None
        Integrals of the absolute and the squared error. In open loop the error is the distance
        from the final value.
    total_variation : float
        The summed movement of the input, its first jump included.
    """

    settled: bool
    final_value: float | None
    overshoot: float | None
    rise_time: float | None
    settling_time: float
    peak: float
    peak_time: float
    iae: float | None
    ise: float | None
    total_variation: float

    def __repr__(self) -> str:
        shown = (
            f"{k}={v:.4g}" if isinstance(v, float) else f"{k}={v}" for k, v in vars(self).items()
        )
        return f"Metrics({', '.join(shown)})"


def measure(
    t: Floats,
    y: Floats,
    u: Floats,
    setpoint: Floats | None,
    initial: float,
    final: float | None,
    band: float,
    scale: float | None,
) -> Metrics:
    """Measure a response whose step comes at t = 0. A `final` of None is read from the data."""
    swing = float(abs(y - initial).max())

    def change_to(level: float) -> float:
        return level - initial if abs(level - initial) > 1e-9 * swing else 0.0

    def settling_time(level: float) -> float:
        return _settling_time(t, abs(y - level), band * (scale or abs(change_to(level)) or swing))

    if final is None:
        levels = [float(y[-1])] if setpoint is None else [float(setpoint[-1]), float(y[-1])]
        final = next((level for level in levels if settling_time(level) < math.inf), None)
    settling = math.inf if final is None else settling_time(final)

    overshoot = rise_time = None
    if final is not None and change_to(final):
        progress = (y - initial) / change_to(final)
        overshoot = max(float(progress.max()) - 1, 0.0)
        reached = first_crossing(t, progress, 0.9)
        rise_time = reached if math.isinf(reached) else reached - first_crossing(t, progress, 0.1)

    target = final if setpoint is None else setpoint
    peak = int(abs(y - initial).argmax())
    return Metrics(
        settled=settling < math.inf,
        final_value=final,
        overshoot=overshoot,
        rise_time=rise_time,
        settling_time=settling,
        peak=float(y[peak]),
        peak_time=float(t[peak]),
        iae=None if target is None else float(trapezoid(abs(target - y), t)),
        ise=None if target is None else float(trapezoid((target - y) ** 2, t)),
        total_variation=float(abs(np.diff(u)).sum()),
    )


def first_crossing(t: Floats, y: Floats, level: float) -> float:
    """When `y` first reaches `level` from below, interpolated; infinite if it never does."""
    k = int((y >= level).argmax())
    if y[k] < level:
        return math.inf
    return float(np.interp(level, y[k - 1 : k + 1], t[k - 1 : k + 1]) if k else t[0])


def _settling_time(t: Floats, distance: Floats, width: float) -> float:
    if distance.max() <= width:
        return 0.0
    time = first_crossing(t[::-1], distance[::-1], width)
    return time if t[-1] - time >= _QUIET_FRACTION * t[-1] else math.inf
