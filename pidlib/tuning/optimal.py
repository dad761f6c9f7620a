"""The PI or PID that rejects a load best, under a bound on the sensitivity peak.

The problem has several local optima. A scan over the shape of the controller (ti and td / ti),
each shape at the highest gain that the bound allows, finds the promising ones. A gradient search
then refines the best few. Everything is computed from the exact frequency response.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.fft import irfft
from scipy.optimize import minimize

from pidlib import checks
from pidlib.analysis.frequencies import survey
from pidlib.analysis.margins import margins
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError, TuningError
from pidlib.models.loop import Loop
from pidlib.models.pid import PID
from pidlib.models.process import Process, as_process
from pidlib.tuning.kinds import is_pid

_RATIOS = (0.005, 0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.5, 0.8, 1.5, 4.0, 12.0)  # td / ti
_DELAY_PHASE = 40.0  # radians; beyond this the delay is taken to have its worst phase
_NO_OPTIMUM = (
    "There is no optimum: this process has so little lag that a higher gain is always better. "
    "Add the delay that the real loop has, such as half a sampling time."
)


def design(process: Process, kind: str = "pi", *, ms: float = 1.6) -> PID:
    """The rule "optimal": the least IAE after a load step at the process input, with Ms <= `ms`.

    A PID has the usual filter, Tf = Td / 10. The set-point weights are left at one.

    Examples
    --------
    >>> from pidlib import fopdt
    >>> controller = design(fopdt(gain=1, tau=4, delay=1), ms=1.6)
    >>> round(margins(fopdt(1, 4, 1), controller).ms, 3)
    1.6
    """
    if checks.number("ms", ms) <= 1:
        raise PidlibError(f"ms must be above 1, not {ms:g}; 1.4 is cautious and 2 is bold.")
    if as_process(process).num[-1] == 0:
        raise TuningError("The process has no static gain, so integral action cannot work.")
    problem = _Problem(process, ms)
    families = [(0.0,), _RATIOS] if is_pid(kind) else [(0.0,)]
    found = [each for ratios in families for each in problem.optima(ratios)]
    if not found:
        raise TuningError(
            f"No {kind.upper()} was found that is stable with Ms <= {ms:g}; raise ms."
        )
    return min(found, key=lambda each: each[0])[1]


class _Problem:
    """Settings are arrays here: the size of kc, then ti, and for a PID td."""

    def __init__(self, process: Process, ms: float) -> None:
        self.process, self.ms = process, ms
        self.sign = math.copysign(1, process.num[-1] * process.den[0])  # any other is unstable
        corners = process.corners
        if not corners.size:
            raise TuningError(_NO_OPTIMUM)
        self.slow, self.fast = corners.min(), corners.max()
        if process.delay:
            self.fast = 1 / process.delay

        omega = np.geomspace(
            self.slow / 1e4,
            corners.max() * 1e4,
            int(80 * np.log10(1e8 * corners.max() / self.slow)),
        )
        if (abs(process.poles.imag) > 3 * abs(process.poles.real)).any():
            omega = np.union1d(
                omega, survey(Loop.of(process * (1 / process.num[-1]), PID(process.den[0])))
            )
        if process.delay:
            omega = np.union1d(omega, np.arange(2, _DELAY_PHASE, 0.08) / process.delay)
        self.s = (1j + 1e-9) * omega
        self.response = self.sign * process(self.s)
        self.worst_phase = omega * process.delay > _DELAY_PHASE
        poles = process.poles
        # By the Nyquist criterion, 1 + L of a stable loop turns through this angle.
        self.turn = np.pi * ((poles.real > 1e-9 * abs(poles)).sum() + (1 + (poles == 0).sum()) / 2)

    def optima(self, ratios: tuple[float, ...]) -> Iterator[tuple[float, PID]]:
        """(IAE, controller) for the best few local optima."""
        decades = np.log10(3000 * self.fast / self.slow)
        times = np.geomspace(0.03 / self.fast, 100 / self.slow, int(5 * decades))
        shapes = [[ti, ratio * ti] if ratio else [ti] for ratio in ratios for ti in times]
        starts = [np.r_[kc, shape] for shape in shapes for kc in self.highest_gains(shape)]
        ranked: list[tuple[float, Floats]] = []
        for start in sorted(starts, key=lambda x: x[1] / x[0]):
            # The plain integral of the error is ti / kc, and the IAE is never less.
            if ranked and start[1] / start[0] > 1.3 * min(iae for iae, _ in ranked):
                break
            ranked.append((self.iae_near(start)(start), start))
        tried: list[Floats] = []
        for iae, start in sorted(ranked, key=lambda each: each[0]):
            is_new = all(abs(np.log(start / other)).max() > 1.2 for other in tried)
            if is_new and len(tried) < 3 and iae < 1.5 * min(iae for iae, _ in ranked):
                tried.append(start)
                yield from self.refine(start)

    def loop_gain(self, x: Floats) -> Complexes:
        gain = self.response * _controller(x, self.s)
        return np.where(self.worst_phase, -abs(gain), gain)

    def highest_gains(self, shape: list[float]) -> Iterator[float]:
        """The top of each range of kc in which this shape is stable and meets the bound."""
        unit = self.loop_gain(np.r_[1, shape])
        # |1 + kc L| < 1 / ms is a quadratic in kc: each frequency forbids an interval.
        size, real = abs(unit), unit.real / abs(unit)
        room = real**2 - 1 + self.ms**-2
        hit = np.flatnonzero((real < 0) & (room > 0))
        runs = np.flatnonzero(np.diff(hit, prepend=-2) > 1)
        half = np.sqrt(room[hit])
        lows = np.minimum.reduceat((-real[hit] - half) / size[hit], runs)
        highs = np.maximum.reduceat((-real[hit] + half) / size[hit], runs)
        covered = 0.0
        for low, high in [*sorted(zip(lows, highs, strict=True)), (math.inf, math.inf)]:
            kc = low if low < math.inf else 2 * max(covered, 1 / size[-1])
            if low > covered and kc * size[0] > 10:
                angle = np.angle(1 + kc * unit)
                if abs(((np.diff(angle) + np.pi) % (2 * np.pi) - np.pi).sum() - self.turn) < 2:
                    if low == math.inf:
                        raise TuningError(_NO_OPTIMUM)
                    yield kc
            covered = math.inf if self.worst_phase[-1] and low >= lows[-1] else max(covered, high)

    def crossover(self, x: Floats) -> float:
        return float(self.s.imag[np.flatnonzero(abs(self.loop_gain(x)) > 1)[-1]])

    def iae_near(self, x: Floats) -> Callable[[Floats], float]:
        """The IAE as a function, by an inverse FFT on a time grid that suits settings near `x`."""
        gain = self.loop_gain(x)
        weight = abs(self.response / (1 + gain))  # the spectrum of the load response, times omega
        highest = max(self.crossover(x), min(self.s.imag[weight.argmax()], 30 * self.crossover(x)))
        dt = 0.06 / highest

        def response(x: Floats) -> Floats:
            return irfft(taper * np.r_[x[1] / x[0], g / (1 + g * _controller(x, s)) / s])

        for size in 2 ** np.arange(10, 17):
            s = (1j + 1e-9) * 2 * np.pi * np.arange(1, size // 2 + 1) / (size * dt)
            g, taper = (
                self.sign * self.process(s),
                np.cos(np.linspace(0, np.pi / 2, s.size + 1)) ** 2,
            )
            y = abs(response(x))
            if y[size // 2 : -size // 16].sum() < 1e-3 * y.sum():  # it has died away
                break
        return lambda x: float(abs(response(x)).sum())

    def refine(self, x: Floats) -> Iterator[tuple[float, PID]]:
        """The local optimum near `x`, checked by `margins`; nothing if the search goes astray."""
        bands, reach, distance = np.arange(0, self.s.size, 12), math.log(2.5), (1 + 1e-7) / self.ms
        for _ in range(12):
            iae = self.iae_near(x)
            step = minimize(
                lambda z, x=x, iae=iae: math.log(iae(x * np.exp(z))),
                np.zeros(x.size),
                method="SLSQP",
                bounds=[(-reach, reach)] * x.size,
                constraints={
                    "type": "ineq",
                    "fun": lambda z, x=x, least=distance: (
                        np.minimum.reduceat(abs(1 + self.loop_gain(x * np.exp(z))), bands) - least
                    ),
                },
                options={"ftol": 1e-6, "eps": 1e-5, "maxiter": 40},
            ).x
            controller = PID(self.sign * x[0] * math.exp(step[0]), *x[1:] * np.exp(step[1:]))
            found = margins(self.process, controller)
            if not found.stable or found.ms > 1.05 * self.ms:
                reach /= 2
                continue
            before, x = iae(x), x * np.exp(step)
            if self.crossover(x) > 100 * self.fast:
                raise TuningError(_NO_OPTIMUM)
            if found.ms > self.ms:  # the peak lay between two frequencies of the grid
                distance *= found.ms / self.ms * (1 + 1e-5)
                continue
            yield iae(x), controller
            if abs(step).max() < 0.99 * reach or iae(x) > (1 - 1e-4) * before:
                return


def _controller(x: Floats, s: Complexes) -> Complexes:
    derivative = x[2] * s / (1 + x[2] / 10 * s) if x.size == 3 else 0
    return x[0] * (1 + 1 / (x[1] * s) + derivative)
