"""The areas of a step response, on which magnitude-optimum tuning rests."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import solve_triangular, toeplitz
from scipy.optimize import least_squares

from pidlib import checks
from pidlib.checks import Floats
from pidlib.errors import PidlibError, TuningError
from pidlib.models.process import Process, as_process

MAX_SAMPLES = 5_000_000
_ORDERS = np.arange(6)
_FACTORIALS = np.array([math.factorial(k) for k in _ORDERS])


@dataclass(frozen=True, repr=False)
class Areas:
    """The gain and the areas: ``G(s) = gain - a1 s + a2 s^2 - a3 s^3 + ...``.

    `a4` and `a5` are None when a record is too noisy to give them.
    """

    gain: float
    a1: float
    a2: float
    a3: float
    a4: float | None = None
    a5: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name not in ("a4", "a5"):
                object.__setattr__(self, name, checks.number(name, value))
        if self.gain == 0:
            raise TuningError("gain is zero: the input has no lasting effect on the output.")

    def __repr__(self) -> str:
        known = (f"{name}={value:.6g}" for name, value in vars(self).items() if value is not None)
        return f"Areas({', '.join(known)})"


def model_areas(process: Process) -> Areas:
    """The exact areas of a stable process, from its power series (Vrančić, eqs. 147-151).

    Examples
    --------
    >>> from pidlib import lags
    >>> model_areas(lags(*[1] * 8))
    Areas(gain=1, a1=8, a2=36, a3=120, a4=330, a5=792)
    """
    if not as_process(process).is_stable:
        raise TuningError("The process has no areas: it is integrating or unstable.")
    num, den = (np.pad(side[::-1], (0, 6))[:6] for side in (process.num, process.den))
    delayed = np.convolve(num, (-process.delay) ** _ORDERS / _FACTORIALS)[:6]
    series = solve_triangular(toeplitz(den), delayed, lower=True)
    return Areas(*series * (-1.0) ** _ORDERS)


def repeated_integrals(t: ArrayLike, y: ArrayLike, gain: float | None = None) -> Floats:
    """The five curves y1 to y5 whose final values are the areas (Vrančić, eqs. 152-156).

    `y` is the response to a unit step at ``t[0]``. `gain` defaults to its last value.
    """
    t, curve = _samples(t, y)
    level = curve[-1] if gain is None else checks.number("gain", gain)
    curves = []
    for _ in range(5):
        curve = cumulative_trapezoid(level - curve, t, initial=0)
        level = curve[-1]
        curves.append(curve)
    return np.array(curves)


def step_areas(t: ArrayLike, y: ArrayLike, method: str = "plain") -> Areas:
    """The areas of a sampled response to a unit step at ``t[0]``, with its baseline removed.

    Parameters
    ----------
    t, y : array_like
    method : {"plain", "split", "tail"}
        "plain" integrates the whole record and takes the gain from its last tenth.
        "split" integrates to 1.5 times the 95% time, and takes the gain from the rest.
        "tail" fits an exponential approach from the 80% time on and integrates that, in closed
        form, in place of the noisy samples. It is biased if the tail rings.

    Examples
    --------
    >>> t = np.linspace(0, 30, 3001)
    >>> round(step_areas(t, 1 - np.exp(-t / 1.5)).a2, 2)  # tau squared
    2.25
    """
    checks.choice("method", method, ("plain", "split", "tail"))
    t, y = _samples(t, y)
    if t.size < 10:
        raise PidlibError(f"t has only {t.size} samples; areas need 10 or more.")
    t = t - t[0]
    gain = float(y[t >= 0.9 * t[-1]].mean())
    if gain == 0:
        raise PidlibError("y ends at zero: there is no response to take areas from.")
    if method == "tail":
        return _areas_with_fitted_tail(t, y, gain)
    end = t.size
    if method == "split":
        end = int(t.searchsorted(min(1.5 * t[_arrival(y / gain, 0.95)], 0.9 * t[-1])))
        gain = float(y[end:].mean())
    return Areas(gain, *repeated_integrals(t[: max(end, 2)], y[: max(end, 2)], gain)[:, -1])


def _areas_with_fitted_tail(t: Floats, y: Floats, rough_gain: float) -> Areas:
    join = min(max(_arrival(y / rough_gain, 0.8), 1), t.size - 4)
    since, tail = (t[join:] - t[join]) / t[join], y[join:] / rough_gain
    fit = least_squares(
        lambda p: p[0] - p[1] * np.exp(-since / p[2]) - tail,
        [1, 0.2, min(0.3, since[-1] / 2)],
        bounds=([-np.inf, -np.inf, 0], [np.inf, np.inf, since[-1]]),
    )
    gain, gap, tau = fit.x * [rough_gain, rough_gain, t[join]]
    head = repeated_integrals(t[: join + 1], y[: join + 1], gain)[:, -1]
    # Area k is the integral of (gain - y) t^(k-1) / (k-1)!, which an exponential has exactly.
    rest = gap * np.convolve(t[join] ** _ORDERS / _FACTORIALS, tau ** (_ORDERS + 1))[:5]
    return Areas(gain, *(head + rest))


def _arrival(progress: Floats, level: float) -> int:
    """The index at which `progress` passes `level` for good, in the least-squares sense.

    A first crossing would come too early in noise; this splits the record where it best divides
    into samples below the level and samples above it.
    """
    return int(np.cumsum(progress - level).argmin())


def _samples(t: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    t, y = checks.times("t", t, MAX_SAMPLES), checks.vector("y", y)
    if y.size != t.size:
        raise PidlibError(f"t has {t.size} values but y has {y.size}; give one y for each time.")
    return t, y
