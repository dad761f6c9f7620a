"""Choose frequencies at which nothing in a loop's response is missed."""

import numpy as np

from pidlib.checks import Floats
from pidlib.models.loop import Loop


def survey(loop: Loop) -> Floats:
    """A logarithmic grid well past every corner and crossover, made fine around resonances.

    It resolves the magnitude of each element. The phase of a delay needs more points.
    """
    corners: list[float] = []
    resonances = []
    for _, _, element in loop.transfer.elements():
        roots = np.r_[element.poles, element.zeros]
        corners += [*abs(roots[roots != 0]), *([1 / element.delay] if element.delay else [])]
        num, den = np.array(element.num), np.array(element.den)
        for end in (0, -1):  # where the asymptotes at both ends cross a gain of one
            i, j = np.flatnonzero(num)[end], np.flatnonzero(den)[end]
            if slope := (len(den) - j) - (len(num) - i):
                corners.append(abs(num[i] / den[j]) ** (1 / slope))
        for root in roots[roots.imag > 3 * abs(roots.real)]:
            width = max(abs(root.real), 1e-9 * root.imag)
            offsets = np.geomspace(width / 10, root.imag / 2, 100)
            resonances.append(root.imag + np.r_[-offsets, offsets])
    low, high = np.log10([min(corners, default=1.0), max(corners, default=1.0)]) + np.array([-4, 4])
    return np.unique(np.concatenate([np.logspace(low, high, int(50 * (high - low))), *resonances]))


def total_delay(loop: Loop) -> float:
    """An upper bound on the longest delay in det(I + G C)."""
    rows = loop.transfer.rows
    return sum(max((g.delay for g in row if any(g.num)), default=0.0) for row in rows)
