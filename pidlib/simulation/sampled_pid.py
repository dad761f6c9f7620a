"""A PID as a computer runs it: once a sample, with limits and anti-windup."""

import math

from pidlib import checks
from pidlib.errors import PidlibError
from pidlib.models.pid import PID

ANTI_WINDUP = ("none", "conditional", "conditioning")


class SampledPID:
    """One PID loop, discretised by backward differences: the integral includes the current error.

    Parameters
    ----------
    settings : PID
    dt : float
        The sampling time.
    low, high : float
        Limits of the output.
    anti_windup : str
        "none"; "conditional" stops the integral from driving the output further past a limit;
        "conditioning" integrates the error from the set point that would just have given the
        limited output (Hanus's technique).
    bias, y_rest : float
        The input and the output of the process at rest, about which the controller works.
    """

    def __init__(
        self,
        settings: PID,
        dt: float,
        low: float = -math.inf,
        high: float = math.inf,
        anti_windup: str = "none",
        bias: float = 0.0,
        y_rest: float = 0.0,
    ) -> None:
        self.settings, self._dt, self._low, self._high = settings, dt, low, high
        self._anti_windup = checks.choice("anti_windup", anti_windup, ANTI_WINDUP)
        self._y_rest, self._integral, self._filtered = y_rest, bias, 0.0
        if anti_windup == "conditioning" and settings.kc / settings.ti and settings.beta < 0:
            raise PidlibError("Conditioning needs beta >= 0; use anti_windup='conditional'.")

    def __call__(self, setpoint: float, y: float) -> float:
        c, dt = self.settings, self._dt
        r, y = setpoint - self._y_rest, y - self._y_rest
        lag = c.filter_time + dt
        slope = (c.gamma * r - y - self._filtered) / lag
        increment = c.kc * dt / c.ti * (r - y)
        wanted = c.kc * (c.beta * r - y + c.td * slope) + self._integral + increment
        u = self._high if wanted > self._high else self._low if wanted < self._low else wanted
        excess = wanted - u
        if excess and self._anti_windup == "conditional" and excess * increment > 0:
            increment = math.copysign(max(abs(increment) - abs(excess), 0.0), increment)
        elif excess and self._anti_windup == "conditioning" and c.kc / c.ti:
            setpoint_shift = -excess / (c.kc * (c.beta + dt / c.ti + c.gamma * c.td / lag))
            increment += c.kc * dt / c.ti * setpoint_shift
            slope += c.gamma * setpoint_shift / lag
        self._integral += increment
        self._filtered += dt * slope
        return u
