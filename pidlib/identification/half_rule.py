"""Skogestad's half rule, which reduces a chain of lags to one or two lags and a delay."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from pidlib import checks
from pidlib.checks import Complexes, Floats
from pidlib.errors import TuningError
from pidlib.models.process import Process, as_process


class NotALagChain(TuningError):
    """The half rule does not cover the process."""


@dataclass(frozen=True)
class LagChain:
    """The model ``gain exp(-delay s) / ((lags[0] s + 1) (lags[1] s + 1) ...)``.

    An infinite first lag stands for an integrator, and `gain` is then the slope of the ramp.
    """

    gain: float
    lags: tuple[float, ...]
    delay: float


def half_rule(process: Process, order: int = 1) -> LagChain:
    """Keep the `order` slowest lags, and share the next between the last one kept and the delay.

    Faster lags and right-half-plane zeros go to the delay whole.

    Raises
    ------
    NotALagChain
        Unless the poles are real and stable, one integrator apart, and the zeros real and positive.

    Examples
    --------
    >>> from pidlib import lags
    >>> model = half_rule(lags(4, 2, 0.5, delay=1))
    >>> round(model.lags[0], 6), round(model.delay, 6)
    (5.0, 2.5)
    """
    order = checks.count("order", order)
    poles, zeros = _real(as_process(process).poles), _real(process.zeros)
    if poles is None or zeros is None or not process.gain:
        raise NotALagChain("The half rule needs real poles and zeros, and a gain that is not zero.")
    if (poles > 0).any() or (poles == 0).sum() > 1 or (zeros <= 0).any():
        raise NotALagChain(
            "The half rule does not cover unstable poles, two integrators or left-half-plane zeros."
        )
    lags = sorted((float(-1 / pole) if pole else math.inf for pole in poles), reverse=True)
    lags += [0.0] * (order + 1)
    half = lags[order] / 2
    return LagChain(
        gain=process.num[-1] / (process.den[-1] or process.den[-2]),
        lags=(*lags[: order - 1], lags[order - 1] + half),
        delay=process.delay + half + sum(lags[order + 1 :]) + float((1 / zeros).sum()),
    )


def _real(roots: Complexes) -> Floats | None:
    """The roots if all are real. Rounding scatters a repeated root into a ring around it."""
    if not roots.size:
        return roots.real
    for radius in np.geomspace(0.5, 1e-9, 30):
        _, ring = connected_components(abs(roots - roots[:, None]) <= radius * abs(roots))
        centres = (np.bincount(ring, roots.real) / np.bincount(ring))[ring]
        if (abs(np.poly(centres) - np.poly(roots)) <= 1e-9 * np.poly(-abs(roots))).all():
            return centres
    return None
