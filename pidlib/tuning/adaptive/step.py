"""Steps 2 to 4: from the worst predicted violation to new settings."""

import math
from typing import NamedTuple

import numpy as np

from pidlib.checks import Floats

# The paper's beta: with no scaled sensitivity above this, the settings cannot move the output.
SMALLEST_SENSITIVITY = 1e-5


class Violation(NamedTuple):
    """Where a prediction is furthest outside its bounds, and the change that would mend it."""

    ahead: int
    loop: int
    change: float


def worst_violation(y: Floats, lower: Floats, upper: Floats) -> Violation | None:
    """Steps 2 and 3. Each array has a row for each sample ahead and a column for each loop."""
    change = np.clip(y, lower, upper) - y
    size = abs(change)
    # Of equals the first wins, whichever way the rounding fell.
    ahead, loop = divmod(int((size >= size.max() * (1 - 1e-9)).argmax()), y.shape[1])
    return Violation(ahead, loop, float(change[ahead, loop])) if size.any() else None


def relax(change: float, last_move: float) -> float:
    """Step 4.1: ask for no more than the measured output moved in the last sample."""
    return math.copysign(min(abs(change), abs(last_move)), change)


def adapt(settings: Floats, gradient: Floats, change: float, low: Floats, high: Floats) -> Floats:
    """Steps 4.2 to 4.5: the settings that move an output by `change` for the least relative step.

    Examples
    --------
    >>> settings, gradient = np.array([2.0, 10.0]), np.array([0.5, -0.1])
    >>> adapt(settings, gradient, -0.2, low=np.array([1, 1]), high=np.array([50, 15])).tolist()
    [1.8, 11.0]
    """
    scale = abs(settings)
    a = gradient * scale
    if abs(a).max() <= SMALLEST_SENSITIVITY:
        return settings
    step = minimum_norm_step(a, change, (low - settings) / scale, (high - settings) / scale)
    return np.clip(settings + step * scale, low, high)


def minimum_norm_step(a: Floats, change: float, low: Floats, high: Floats) -> Floats:
    """The shortest step in the box for which ``a @ step`` comes nearest to `change`.

    The box holds zero. The optimality conditions give ``step = clip(m a)`` for one multiplier m,
    which is eq. 11 while no bound is met. ``a @ step`` is piecewise linear in m, so interpolating
    between its corners is exact.
    """
    # Rounding dust in `a` must not send a setting to a bound when `change` is out of reach.
    uphill = np.where(abs(a) > 1e-7 * abs(a).max(), a, 0) * np.sign(change)
    used = uphill != 0
    corners = np.unique(np.append(0, np.where(uphill > 0, high, low)[used] / uphill[used]))
    reach = np.clip(np.outer(corners, uphill), low, high) @ uphill
    return np.clip(np.interp(abs(change), reach, corners) * uphill, low, high)
