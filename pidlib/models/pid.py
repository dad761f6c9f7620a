"""The PID controller and its three forms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pidlib import checks
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError

if TYPE_CHECKING:
    import control


class ParallelForm(NamedTuple):
    """The gains of ``kp + ki / s + kd s``."""

    kp: float
    ki: float
    kd: float


class SeriesForm(NamedTuple):
    """The settings of ``kc (1 + 1 / (ti s)) (1 + td s)``."""

    kc: float
    ti: float
    td: float


@dataclass(frozen=True, repr=False)
class PID:
    """A PID controller in the ideal form, with a derivative filter and set-point weights.

    ``u = kc [(beta r - y) + (r - y) / (ti s) + td s / (1 + tf s) (gamma r - y)]``

    Call it with ``s`` to evaluate its feedback part, from ``-y`` to ``u``.

    Parameters
    ----------
    kc : float
        Gain; negative for a process with negative gain.
    ti : float
        Integral time; infinity turns the integral off.
    td : float
        Derivative time.
    tf : float, optional
        Time constant of the derivative filter. None means ``td / 10``; 0 is an ideal derivative.
    beta, gamma : float
        Weights of the set point in the proportional and the derivative term.

    Examples
    --------
    >>> controller = PID.from_series(kc=0.5, ti=1, td=1)
    >>> controller
    PID(kc=1, ti=2, td=0.5)
    >>> controller.to_parallel()
    ParallelForm(kp=1.0, ki=0.5, kd=0.5)
    """

    kc: float
    ti: float = math.inf
    td: float = 0.0
    tf: float | None = None
    beta: float = 1.0
    gamma: float = 1.0

    def __post_init__(self) -> None:
        for name in ("kc", "ti", "td", "beta", "gamma"):
            value = checks.number(name, getattr(self, name), allow_inf=name == "ti")
            object.__setattr__(self, name, value)
        if self.tf is not None:
            object.__setattr__(self, "tf", checks.non_negative("tf", self.tf))
        if self.ti == 0:
            raise PidlibError("ti is zero; for no integral action use ti=math.inf.")
        if min(self.ti, self.td) < 0 and not isinstance(self, WrongSignPID):
            raise PidlibError(
                f"ti and td cannot be negative (ti = {self.ti:g}, td = {self.td:g}). To reverse "
                "the controller's action, make kc negative."
            )

    def __repr__(self) -> str:
        changed = {k: v for k, v in vars(self).items() if v != getattr(PID, k, None)}
        return f"{type(self).__name__}({', '.join(f'{k}={v:.6g}' for k, v in changed.items())})"

    def __call__(self, s: ArrayLike) -> Complexes:
        s = np.asarray(s, dtype=complex)
        num, den = self.polynomials()
        return np.asarray(np.polyval(num, s) / np.polyval(den, s))

    @property
    def filter_time(self) -> float:
        """The derivative filter's time constant in use: `tf`, or its default."""
        return abs(self.td) / 10 if self.tf is None else self.tf

    @property
    def has_ideal_derivative(self) -> bool:
        """Whether the derivative acts without a filter."""
        return bool(self.kc and self.td and not self.filter_time)

    def polynomials(self) -> tuple[Floats, Floats]:
        """Numerator and denominator of the feedback part, in descending powers of s."""
        kp, ki, kd = self.to_parallel()
        tf = self.filter_time if kd else 0.0
        num, den = [kp * tf + kd, kp + ki * tf, ki], [tf, 1.0, 0.0]
        kept = slice(0 if kd else 1, 3 if ki else 2)
        return np.array(num[kept]), np.array(den[kept][bool(kd and not tf) :])

    @staticmethod
    def from_formula(kc: float, ti: float, td: float = 0.0, **others: float | None) -> "PID":
        """Keep whatever a tuning formula gave, even a negative time, so that it can be studied."""
        negative = min(checks.number("ti", ti, allow_inf=True), checks.number("td", td)) < 0
        return (WrongSignPID if negative else PID)(kc, ti, td, **others)  # type: ignore[arg-type]

    @staticmethod
    def from_parallel(kp: float, ki: float = 0.0, kd: float = 0.0, **others: float | None) -> "PID":
        """Convert from ``kp + ki / s + kd s``; `others` are `tf`, `beta` and `gamma`."""
        kp, ki, kd = checks.number("kp", kp), checks.number("ki", ki), checks.number("kd", kd)
        if kp == 0:
            raise PidlibError("kp is zero, which the ideal form cannot express; use a small kp.")
        return PID.from_formula(kp, kp / ki if ki else math.inf, kd / kp + 0.0, **others)

    @staticmethod
    def from_series(
        kc: float, ti: float = math.inf, td: float = 0.0, **others: float | None
    ) -> "PID":
        """Convert from ``kc (1 + 1 / (ti s)) (1 + td s)``; `others` apply to the ideal form."""
        series = PID(kc, ti, td)
        factor = 1 + series.td / series.ti
        return PID.from_formula(kc * factor, ti * factor, td / factor, **others)

    def to_parallel(self) -> ParallelForm:
        """The same controller as three gains."""
        return ParallelForm(self.kc, self.kc / self.ti + 0.0, self.kc * self.td + 0.0)

    def to_series(self) -> SeriesForm:
        """The same controller, filter apart, in series form. It exists only if ``ti >= 4 td``."""
        discriminant = 1 - 4 * self.td / self.ti
        if discriminant < -1e-12:
            raise PidlibError(
                f"There is no series form: ti = {self.ti:.4g} is less than 4 td = "
                f"{4 * self.td:.4g}. Use the ideal or the parallel form."
            )
        factor = (1 + math.sqrt(max(discriminant, 0))) / 2
        return SeriesForm(self.kc * factor, self.ti * factor, self.td / factor)

    def to_control(self) -> "control.TransferFunction":
        """The feedback part as a python-control transfer function."""
        import control

        return control.tf(*self.polynomials())


class WrongSignPID(PID):
    """Settings with a negative `ti` or `td`, as a formula gives them outside its range."""


def as_controllers(controller: object, loops: int) -> list[PID]:
    """Check that there is one PID for each loop."""
    controllers: list[Any] = list(controller) if isinstance(controller, Sequence) else [controller]
    for each in controllers:
        if not isinstance(each, PID):
            raise PidlibError(f"controller must be a PID or a list of them, not {each!r}.")
    if len(controllers) != loops:
        raise PidlibError(
            f"The process has {loops} loop(s) but controller has {len(controllers)}; give one PID "
            "for each loop."
        )
    return controllers
