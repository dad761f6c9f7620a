"""Simulated step tests, from the continuous solver and so independent of the fits."""

import numpy as np

import pidlib as pl


def step_test(process, end, noise=0.0, samples=400, seed=0, drift=0.0):
    """A unit step after a tenth of the time. Noise and drift are in units of the output."""
    t = np.linspace(0, end, samples + 1)
    at = t[samples // 10]
    y = pl.step_response(process, t, pl.Step(1, at=at)).y + drift * t / end
    return pl.Record(t, t >= at, y + noise * np.random.default_rng(seed).normal(size=t.size))
