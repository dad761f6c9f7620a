"""A linear process with one input, one output and a dead time."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pidlib import checks
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError

if TYPE_CHECKING:
    import control

# A pole counts as on the imaginary axis when its damping ratio is below this.
MARGINAL_DAMPING = 1e-7


@dataclass(frozen=True, init=False, repr=False)
class Process:
    """The transfer function ``num(s) / den(s) * exp(-delay * s)``.

    Call it with ``s`` to evaluate it. Multiply it by a number to scale its gain, or by another
    process to put the two in series.

    Parameters
    ----------
    num, den : array_like
        Coefficients in descending powers of s. The degree of `num` may not exceed that of `den`.
    delay : float
        Dead time, in your own unit of time.

    Examples
    --------
    >>> Process([1], [1, 1]) * Process([2], [3, 1], delay=0.5)
    Process([2], [3, 4, 1], delay=0.5)
    """

    num: tuple[float, ...]
    den: tuple[float, ...]
    delay: float

    def __init__(self, num: ArrayLike, den: ArrayLike, delay: float = 0.0) -> None:
        numerator, denominator = _coefficients("num", num), _coefficients("den", den)
        if not any(denominator):
            raise PidlibError("den is zero; give at least one non-zero coefficient.")
        if len(numerator) > len(denominator):
            raise PidlibError(
                f"The process is improper: num has degree {len(numerator) - 1} and den has degree "
                f"{len(denominator) - 1}. Add a lag to den, or check that the two are not swapped."
            )
        object.__setattr__(self, "num", numerator)
        object.__setattr__(self, "den", denominator)
        object.__setattr__(self, "delay", checks.non_negative("delay", delay))

    def __repr__(self) -> str:
        num, den = (", ".join(f"{c:.6g}" for c in side) for side in (self.num, self.den))
        return f"Process([{num}], [{den}], delay={self.delay:.6g})"

    def __call__(self, s: ArrayLike) -> Complexes:
        s = np.asarray(s, dtype=complex)
        rational = np.polyval(self.num, s) / np.polyval(self.den, s)
        return np.asarray(rational * np.exp(-self.delay * s))

    def __mul__(self, other: "Process | float") -> "Process":
        if not isinstance(other, Process):
            other = Process([checks.number("The factor of a process", other)], [1])
        num, den = np.convolve(self.num, other.num), np.convolve(self.den, other.den)
        return Process(num, den, self.delay + other.delay)

    __rmul__ = __mul__

    @property
    def gain(self) -> float:
        """The steady-state gain; plus or minus infinity for an integrating process."""
        if not any(self.num):
            return 0.0
        num, den = np.trim_zeros(self.num, "b"), np.trim_zeros(self.den, "b")
        integrators = (len(self.den) - len(den)) - (len(self.num) - len(num))
        if integrators > 0:
            return math.copysign(math.inf, num[-1] / den[-1])
        return 0.0 if integrators < 0 else float(num[-1] / den[-1])

    @property
    def poles(self) -> Complexes:
        """The roots of the denominator."""
        return roots(self.den)

    @property
    def zeros(self) -> Complexes:
        """The roots of the numerator."""
        return roots(self.num)

    @property
    def corners(self) -> Floats:
        """The frequencies at which something happens: non-zero poles and zeros, and 1 / delay."""
        sizes = abs(np.r_[self.poles, self.zeros, [1 / self.delay] if self.delay else []])
        return sizes[sizes > 0]

    @property
    def is_stable(self) -> bool:
        """Whether the step response settles: every pole lies in the open left half plane."""
        poles = self.poles
        return bool((poles.real < -MARGINAL_DAMPING * abs(poles)).all())

    @staticmethod
    def from_control(system: "control.LTI", delay: float = 0.0) -> "Process":
        """Add a dead time to a continuous python-control system with one input and one output."""
        import control  # slow to import, and most runs never need it

        if not isinstance(system, control.TransferFunction | control.StateSpace):
            raise PidlibError(
                f"system must be a TransferFunction or StateSpace, not {type(system).__name__}."
            )
        if not system.isctime():
            raise PidlibError("system is discrete-time; give a continuous-time one.")
        if not system.issiso():
            raise PidlibError(
                "system has several inputs or outputs; use ProcessMatrix.from_control."
            )
        transfer = control.tf(system)
        num, den = transfer.num[0][0], transfer.den[0][0]
        if isinstance(system, control.StateSpace):
            # The conversion leaves rounding dust in leading coefficients that should be zero.
            num = num[-(len(den) - _relative_degree(system)) :]
        return Process(num, den, delay)

    def to_control(self, pade: int | None = None) -> "control.TransferFunction":
        """Convert to python-control, which has no dead time.

        Parameters
        ----------
        pade : int, optional
            Order of the Padé approximation that replaces the delay; 0 leaves the delay out.
            Required when there is a delay, so that it is never lost unnoticed.
        """
        import control

        rational = control.tf(list(self.num), list(self.den), dt=0)
        if not self.delay:
            return rational
        if pade is None:
            raise PidlibError(
                f"python-control cannot hold the delay of {self.delay:g}. Pass pade=5 for a "
                "fifth-order approximation, or pade=0 to leave the delay out."
            )
        order = checks.count("pade", pade, least=0)
        return rational * control.tf(*control.pade(self.delay, order)) if order else rational


class Fopdt(Process):
    """A first-order-plus-dead-time process, as made by `fopdt`."""

    @property
    def tau(self) -> float:
        """The time constant."""
        return self.den[0] if len(self.den) == 2 else 0.0

    def __repr__(self) -> str:
        return f"fopdt(gain={self.gain:.6g}, tau={self.tau:.6g}, delay={self.delay:.6g})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Process) and vars(self) == vars(other)

    __hash__ = Process.__hash__


def fopdt(gain: float, tau: float, delay: float = 0.0) -> Fopdt:
    """The process ``gain * exp(-delay * s) / (tau * s + 1)``.

    Examples
    --------
    >>> process = fopdt(gain=2, tau=10, delay=3)
    >>> process.gain, process.tau, process.delay
    (2.0, 10.0, 3.0)
    """
    return Fopdt([checks.number("gain", gain)], [checks.non_negative("tau", tau), 1], delay)


def lags(*time_constants: float, gain: float = 1.0, delay: float = 0.0) -> Process:
    """A chain of first-order lags, one for each time constant.

    Examples
    --------
    >>> lags(1, 1, 1, gain=2)
    Process([2], [1, 3, 3, 1], delay=0)
    """
    process = Process([checks.number("gain", gain)], [1], delay)
    for tau in time_constants:
        process *= fopdt(1, tau)
    return process


def as_process(value: object, name: str = "process") -> Process:
    """Check that an argument is a single process."""
    if not isinstance(value, Process):
        raise PidlibError(
            f"{name} must be a Process, not {type(value).__name__}. Build one with Process, fopdt "
            "or Process.from_control; a nonlinear plant runs only in simulate_sampled."
        )
    return value


def root_scale(polynomial: ArrayLike) -> float:
    """The geometric mean size of a polynomial's non-zero roots; 1 if it has none."""
    c = np.asarray(polynomial, dtype=float)
    used = np.flatnonzero(c)
    if used.size < 2:
        return 1.0
    return float(abs(c[used[-1]] / c[used[0]]) ** (1 / (used[-1] - used[0])))


def roots(polynomial: ArrayLike) -> Complexes:
    """Roots whose accuracy does not depend on the unit of time."""
    return np.array(_roots(tuple(np.asarray(polynomial, dtype=float).tolist())), dtype=complex)


@lru_cache(maxsize=256)
def _roots(c: tuple[float, ...]) -> tuple[complex, ...]:
    if len(c) == 2 and c[0]:
        return (-c[1] / c[0],)
    scale = root_scale(c)
    return tuple(np.roots(c / scale ** np.arange(len(c))) * scale)


def _coefficients(name: str, values: ArrayLike) -> tuple[float, ...]:
    array = checks.vector(name, values)
    used = np.flatnonzero(array)
    return tuple(array[used[0] :].tolist()) if used.size else (0.0,)


def _relative_degree(system: "control.StateSpace") -> int:
    """The index of the first Markov parameter that is more than rounding error."""
    if system.D.item():
        return 0
    row, size = system.C, abs(system.C)
    for degree in range(1, system.nstates):
        if abs((row @ system.B).item()) > 1e-12 * (size @ abs(system.B)).item():
            return degree
        row, size = row @ system.A, size @ abs(system.A)
    return int(system.nstates)
