import math
from dataclasses import replace

import numpy as np
import pytest
from oracles import pade_abscissa, random_process
from pytest import approx

import pidlib as pl


def test_delayed_integrator_in_closed_form():
    found = pl.margins(pl.Process([1], [1, 0], delay=1), pl.PID(0.5))
    assert found.gain_margin == approx(math.pi)
    assert found.phase_margin == approx(90 - math.degrees(0.5))
    assert found.delay_margin == approx(math.pi - 1)
    assert (found.gain_crossover, found.phase_crossover) == approx((0.5, math.pi / 2))


@pytest.mark.parametrize(
    ("process", "controller", "upper", "lower"),
    [
        (pl.lags(1), pl.PID(3, 1), math.inf, 0),
        (pl.lags(1, 1), pl.PID(3), math.inf, 0),
        (pl.lags(1, 1, 1), pl.PID(2), 4, 0),
        (pl.lags(1), pl.PID(-0.25), 4, 0),
        (pl.Process([1], [1, -1]), pl.PID(4), math.inf, 0.25),
        (pl.Process([-1, 1], [2, 1]), pl.PID(1), 2, 0),
        (pl.fopdt(1, 0, 1), pl.PID(0.4), 2.5, 0),
        (pl.fopdt(1, 1, 1), pl.PID(0.1, td=8, tf=0), 1.25, 0),
    ],
)
def test_gain_margins_in_closed_form(process, controller, upper, lower):
    found = pl.margins(process, controller)
    assert (found.gain_margin, found.lower_gain_margin) == approx((upper, lower), rel=1e-5)


@pytest.mark.parametrize("seed", range(25))
def test_margins_are_the_true_limits(seed):
    rng = np.random.default_rng(seed)
    process = random_process(rng)
    controller = pl.PID(rng.uniform(0.05, 0.25), rng.uniform(2, 6), rng.uniform(0, 0.5), tf=0.2)
    found = pl.margins(process, controller)
    gain = (process(s := 1j * np.geomspace(1e-4, 1e3, 200_000))) * controller(s)
    assert found.ms == approx(abs(1 / (1 + gain)).max(), rel=1e-4)
    assert found.mt == approx(abs(gain / (1 + gain)).max(), rel=1e-4)
    for factor in (0.99, 1.01):
        hotter = replace(controller, kc=controller.kc * found.gain_margin * factor)
        later = replace(process, delay=process.delay + found.delay_margin * factor)
        assert (pade_abscissa([[process]], [hotter]) < 0) == (factor < 1)
        assert (pade_abscissa([[later]], [controller]) < 0) == (factor < 1)


def test_multiloop_gain_margin_is_that_of_the_weakest_loop():
    rows = [[pl.fopdt(2, 5, 1), pl.fopdt(1, 6, 2)], [pl.fopdt(1, 4, 3), pl.fopdt(2, 3, 1)]]
    a, b = pl.PID(0.5, 5), pl.PID(0.7, 3)
    limit = pl.margins(pl.ProcessMatrix(rows), [a, b]).gain_margin
    for factor in (0.99, 1.01):
        hot_a, hot_b = (replace(c, kc=c.kc * limit * factor) for c in (a, b))
        worst = max(pade_abscissa(rows, [hot_a, b]), pade_abscissa(rows, [a, hot_b]))
        assert (worst < 0) == (factor < 1)
