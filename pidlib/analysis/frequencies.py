"""Choose frequencies at which nothing in a loop's response is missed."""

from collections.abc import Callable

import numpy as np

from pidlib.checks import Floats
from pidlib.models.loop import Loop
from pidlib.models.process import Process


def survey(loop: Loop) -> Floats:
    """A logarithmic grid well past every corner and crossover, made fine around resonances.

    It resolves the magnitude of each element. The phase of a delay needs more points.
    """
    corners: list[float] = []
    resonances = []
    for _, _, element in loop.transfer.elements():
        corners += element.corners.tolist()
        num, den = np.array(element.num), np.array(element.den)
        for end in (0, -1):  # where the asymptotes at both ends cross a gain of one
            i, j = np.flatnonzero(num)[end], np.flatnonzero(den)[end]
            if slope := (len(den) - j) - (len(num) - i):
                corners.append(abs(num[i] / den[j]) ** (1 / slope))
        resonances.append(around_resonances(element))
    low, high = np.log10([min(corners, default=1.0), max(corners, default=1.0)]) + np.array([-4, 4])
    return np.unique(np.concatenate([np.logspace(low, high, int(50 * (high - low))), *resonances]))


def around_resonances(process: Process) -> Floats:
    """Frequencies that close in on each lightly damped pole and zero from both sides."""
    roots, grids = np.r_[process.poles, process.zeros], [np.empty(0)]
    for root in roots[roots.imag > 3 * abs(roots.real)]:
        offsets = np.geomspace(max(abs(root.real), 1e-9 * root.imag) / 10, root.imag / 2, 100)
        grids.append(root.imag + np.r_[-offsets, offsets])
    return np.concatenate(grids)


def total_delay(loop: Loop) -> float:
    """An upper bound on the longest delay in det(I + G C)."""
    rows = loop.transfer.rows
    return sum(max((g.delay for g in row if any(g.num)), default=0.0) for row in rows)


def fine_survey(loop: Loop) -> Floats:
    """The survey, plus the first turns of the delay and those where a later turn could matter."""
    omega, delay = survey(loop), total_delay(loop)
    omega = np.r_[omega[0] * 1e-4, omega]
    if not delay:
        return omega
    size = abs(loop.at(omega)).max(axis=(1, 2))
    peaks = (size[1:-1] > size[:-2] * (1 + 1e-9)) & (size[1:-1] >= size[2:])
    crossings = np.diff(size > 1)[1:]
    centres = np.r_[omega[1:-1][peaks | crossings], omega[-1]]
    turns = np.linspace(-15, 15, 301) / delay
    dense = np.r_[
        np.arange(1, 600) / 10 / delay, (centres[centres * delay > 45, None] + turns).ravel()
    ]
    return np.unique(np.r_[omega, dense])


def peak(function: Callable[[Floats], Floats], omega: Floats) -> float:
    """The maximum of a function of frequency, by zooming in on its three highest on the grid."""
    values = function(omega)
    padded = np.r_[-np.inf, values, -np.inf]
    tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    tops = tops[np.argsort(-values[tops])[:3]]
    low, high = omega[np.maximum(tops - 1, 0)], omega[np.minimum(tops + 1, omega.size - 1)]
    best = values.max()
    for _ in range(3):
        grid = np.linspace(low, high, 41)
        zoomed = function(grid)
        top, column = zoomed.argmax(axis=0), np.arange(tops.size)
        low, high = grid[np.maximum(top - 1, 0), column], grid[np.minimum(top + 1, 40), column]
        best = max(best, zoomed.max())
    return float(best)
