"""Reduce a process to one or two lags and a delay, by fitting its frequency response.

Every fit keeps the static gain. A delay does not change the magnitude, so the lags are fitted to
the magnitude first, and the delay to the phase that is left. Both steps are linear least squares
on 50 evenly spaced frequencies, up to the one at which the process lags by 180 degrees (or up to
its fastest pole or zero, if it never does).
"""

import math

import numpy as np
from scipy.optimize import brentq, nnls

from pidlib.checks import Floats
from pidlib.errors import TuningError
from pidlib.models.process import Fopdt, Process, as_process, fopdt, lags

_POINTS = 50
_INTEGRATOR = Process([1], [1, 0])


def reduce_to_fopdt(process: Process) -> Fopdt:
    """One lag and a delay in place of a stable process.

    Raises
    ------
    TuningError
        If the process is unstable, integrates, or has no static gain.

    Examples
    --------
    >>> model = reduce_to_fopdt(Process([-1, 1], [1, 3, 3, 1]))
    >>> round(model.tau, 2), round(model.delay, 2)
    (1.61, 2.24)
    """
    rest, integrates = _without_integrator(process)
    if integrates:
        raise TuningError(
            "The process integrates, so it has no static gain or time constant to fit. Use a rule "
            "that takes an integrating process."
        )
    (tau,), delay = _fit(rest, 1, integrates)
    return fopdt(rest.gain, tau, delay)


def reduce_to_sopdt(process: Process) -> Process:
    """Two real lags and a delay; for an integrating process, an integrator, a lag and a delay.

    A process that has two poles or fewer and no zeros is returned as it is, even if it oscillates.

    Examples
    --------
    >>> model = reduce_to_sopdt(Process([-1, 1], [1, 4, 5, 2]))
    >>> sorted(model.poles.real.round(3).tolist()), round(model.delay, 2)
    ([-2.0, -1.0], 1.63)
    """
    rest, integrates = _without_integrator(process)
    if len(process.num) == 1 and len(process.den) <= 3:
        return process
    taus, delay = _fit(rest, 2 - integrates, integrates)
    model = lags(*taus, gain=rest.gain, delay=delay)
    return model * _INTEGRATOR if integrates else model


def reduce_to_one_pole(process: Process) -> Process:
    """``b exp(-L s) / (s + a)``: as `reduce_to_fopdt`, but an integrating process gives a = 0.

    A process that has this form is returned as it is, even if it is unstable.

    Examples
    --------
    >>> reduce_to_one_pole(Process([2], [0.001, 1, 0], delay=1))
    Process([2], [1, 0], delay=1.001)
    """
    if len(as_process(process).num) == 1 and len(process.den) == 2 and process.gain:
        return process
    rest, integrates = _without_integrator(process)
    if integrates:
        return Process([rest.gain], [1, 0], _fit(rest, 0, integrates)[1])
    return reduce_to_fopdt(process)


def split_fast_lag(process: Process) -> tuple[Process, float]:
    """The model of `reduce_to_sopdt` without its faster lag, and that lag's time constant.

    This is the lag that a series PID cancels. It is zero if the model has only one pole.

    Examples
    --------
    >>> split_fast_lag(lags(4, 0.5, delay=1))
    (Process([1], [4, 1], delay=1), 0.5)
    """
    if len(as_process(process).num) == 1 and len(process.den) <= 2:
        return reduce_to_one_pole(process), 0.0
    model = reduce_to_sopdt(process)
    if len(model.den) < 3:
        return model, 0.0
    a2, a1, a0 = model.den
    discriminant = 1 - 4 * (a2 / a1) * (a0 / a1)
    if discriminant < -1e-9:
        raise TuningError(
            "The process oscillates, so it has no real lag for the derivative to cancel. Use "
            "kind='pi' or another rule."
        )
    share = (1 + math.sqrt(max(discriminant, 0))) / 2
    scale = a0 or a1
    slow = Process([model.num[0] / scale], [share * a1 / scale, a0 / scale], model.delay)
    return slow, a2 / (share * a1)


def _without_integrator(process: Process) -> tuple[Process, bool]:
    """The stable part of a process, and whether one integrator was taken off it."""
    integrates = as_process(process).den[-1] == 0 and process.num[-1] != 0
    rest = process
    if integrates and len(process.num) < len(process.den):
        rest = Process(process.num, process.den[:-1], process.delay)
    if not rest.is_stable:
        raise TuningError(
            "Lags and a delay cannot stand in for this process: it must be stable, or a stable "
            "process in series with one integrator."
        )
    if rest.gain == 0:
        raise TuningError("The process has no static gain, so lags and a delay cannot model it.")
    return rest, integrates


def _fit(process: Process, count: int, integrates: bool) -> tuple[list[float], float]:
    """`count` time constants and the delay of a stable process."""
    if len(process.num) == 1 and len(process.den) <= min(count + 1, 2):
        own = [process.den[0] / process.den[1]] if len(process.den) == 2 else []
        return own + [0.0] * (count - len(own)), process.delay
    top = _band_edge(process, math.pi / 2 if integrates else math.pi)
    x = np.linspace(0, 1, _POINTS + 1)[1:]  # frequency, in units of the band's edge
    taus = _fit_lags(x, abs(process(1j * top * x) / process.gain), count)
    missing = _phase_lag(process, top * x) - np.arctan(np.outer(x, taus)).sum(axis=1)
    delay = float(x @ missing / (x @ x))
    return [tau / top for tau in taus], delay / top if delay > 1e-9 else 0.0


def _fit_lags(x: Floats, magnitude: Floats, count: int) -> list[float]:
    """Make ``magnitude^2 (1 + T1^2 x^2) (1 + T2^2 x^2)`` as close to one as possible."""
    if count == 0:
        return []
    columns = magnitude[:, None] ** 2 * x[:, None] ** (2 * np.arange(1, count + 1))
    total, product = np.r_[nnls(columns, 1 - magnitude**2)[0], 0.0][:2]
    if total**2 < 4 * product:  # the best pair is complex; two equal lags come nearest to it
        return _fit_lags(x, np.sqrt(magnitude), 1) * 2
    slow = (total + math.sqrt(total**2 - 4 * product)) / 2
    squares = [slow, product / slow if slow else 0.0][:count]
    return [math.sqrt(square) if square > 1e-12 else 0.0 for square in squares]


def _band_edge(process: Process, lag: float) -> float:
    corners = abs(np.r_[process.poles, process.zeros])
    scales = np.r_[corners, [1 / process.delay] if process.delay else []]
    omega = np.geomspace(scales.min() / 1e3, scales.max() * 1e3, 600)
    past = np.flatnonzero(_phase_lag(process, omega) > lag + 1e-9)
    if not past.size:
        return float(corners.max())
    low, high = omega[past[0] - 1 : past[0] + 1]
    return float(
        brentq(lambda w: _phase_lag(process, np.array([w]))[0] - lag, 0, high, xtol=1e-10 * low)
    )


def _phase_lag(process: Process, omega: Floats) -> Floats:
    """Summed factor by factor, so that it needs no unwrapping."""
    poles, zeros = (
        np.angle(1 - 1j * omega[:, None] / roots).sum(axis=1)
        for roots in (process.poles, process.zeros)
    )
    return poles - zeros + omega * process.delay
