"""A linear process whose input is held between samples, advanced exactly."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import expm

from pidlib.checks import Floats
from pidlib.models.matrix import ProcessMatrix
from pidlib.simulation.delay_system import realise
from pidlib.simulation.signals import Steps


def split_delay(delay: float, dt: float) -> tuple[int, float]:
    """A delay as a whole number of samples and the time that is left over."""
    whole = math.floor(delay / dt + 1e-9)
    rest = delay - whole * dt
    return whole, rest if rest > 1e-9 * dt else 0.0


class HeldProcess:
    """One run of a `ProcessMatrix` from rest. Delays and load steps need not fall on a sample.

    A delay that ends between samples makes two past inputs act in turn within one interval, so
    each element taps the input history twice, and a third time for its direct feedthrough.
    """

    def __init__(self, process: ProcessMatrix, t: Floats, load: Sequence[Steps]) -> None:
        loops, dt = process.size, float(t[-1] - t[0]) / (t.size - 1)
        elements = list(process.elements())
        n = sum(len(g.den) - 1 for _, _, g in elements)
        self.y_rest, self.u_rest = np.zeros(loops), np.zeros(loops)
        # One product takes [state, taps] to [next state, next output]; the load is added to it.
        self._map = np.zeros((n + loops, n + 3 * len(elements)))
        self._forcing = np.zeros((t.size + 1, n + loops))
        taps, first = [], 0
        for k, (i, j, element) in enumerate(elements):
            a, b, c, direct = realise(element)
            own, tap = slice(first, first + len(b)), n + 3 * k
            first += len(b)
            whole, rest = split_delay(element.delay, dt)
            transition, full = _hold(a, b, dt)
            late = _hold(a, b, dt - rest)[1]
            self._map[own, own] = transition
            self._map[own, tap], self._map[own, tap + 1] = late, full - late
            self._map[n + i] += c @ self._map[own]
            self._map[n + i, tap + 2] = direct
            seen_next = whole if rest else max(whole - 1, 0)
            taps += [(min(lag, t.size), j) for lag in (whole, whole + 1, seen_next)]
            for step in load[j].steps:
                arrival, rest = split_delay(step.at - t[0] + element.delay, dt)
                push = np.zeros((t.size + 1, len(b)))
                push[arrival + 1 :] = step.size * full
                push[arrival + 1 : arrival + 2] = step.size * _hold(a, b, dt - rest)[1]
                self._forcing[:, own] += push
                self._forcing[:, n + i] += push @ c
                self._forcing[arrival + bool(rest) :, n + i] += direct * step.size

        self._states, self._sample = n, 0
        self._memory = max((lag for lag, _ in taps), default=0)
        self._history = np.zeros((self._memory + t.size, loops))
        self._taps = np.array([(self._memory - lag) * loops + j for lag, j in taps], int)
        self._vector = np.zeros(self._map.shape[1])
        self.y = self._forcing[0, n:]

    def advance(self, u: Floats) -> None:
        """Hold `u` for one sample, and update `y`."""
        k, n = self._sample, self._states
        self._history[self._memory + k] = u
        self._vector[n:] = self._history[k:].take(self._taps)
        result = self._map @ self._vector + self._forcing[k + 1]
        self._vector[:n], self.y, self._sample = result[:n], result[n:], k + 1


def _hold(a: Floats, b: Floats, duration: float) -> tuple[Floats, Floats]:
    """The transition matrix over `duration`, and the state that a unit input builds up in it."""
    block = np.zeros((len(b) + 1,) * 2)
    block[:-1, :-1], block[:-1, -1] = a, b
    result = expm(duration * block)
    return result[:-1, :-1], result[:-1, -1]
