"""The response of one or two lags to a recorded input, exact at any times and for any delay."""

import cmath
from typing import Any

import numpy as np
from scipy.linalg import solve_banded

from pidlib.checks import Floats


def lag_response(
    t: Floats, times: Floats, moves: Floats, total: float, product: float = 0.0
) -> Floats:
    """The output of ``1 / (product s^2 + total s + 1)`` at `t`, when its input moves at `times`.

    The work is linear in the number of times and of moves. For a delay, pass ``t - delay``.

    Examples
    --------
    >>> lag_response(np.array([0.0, 3]), np.array([1.0]), np.array([1.0]), total=2).round(4)
    array([0.    , 0.6321])
    """
    last = times.searchsorted(t, side="right") - 1
    started = last >= 0
    last = last[started]
    since = t[started] - times[last]

    def remainder(tau: complex) -> Any:
        """What a single lag has yet to follow: each move decays from the time it was made."""
        if moves.size == 1:
            return moves * np.exp(-since / tau)
        decay = np.r_[np.exp(-np.diff(times) / tau), 0]
        pending = solve_banded((1, 0), [np.ones_like(decay), -decay], moves.astype(decay.dtype))
        return pending[last] * np.exp(-since / tau)

    # Partial fractions need distinct lags, so equal ones are set a hair apart.
    spread = 1 - 4 * product / total**2
    root = cmath.sqrt(spread if abs(spread) > 1e-9 else 1e-9)
    slow, fast = total * (1 + root) / 2, total * (1 - root) / 2
    if product == 0:
        behind = remainder(total)
    elif root.imag:
        behind = 2 * (slow / (slow - fast) * remainder(slow)).real
    else:
        behind = slow.real * remainder(slow.real) - fast.real * remainder(fast.real)
        behind /= (slow - fast).real
    y = np.zeros(t.size)
    y[started] = moves.cumsum()[last] - behind
    return y
