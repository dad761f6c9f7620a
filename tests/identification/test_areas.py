import math
from dataclasses import astuple

import numpy as np
import pytest
from pytest import approx
from scipy.stats import gamma

import pidlib as pl
from pidlib.identification.areas import model_areas, step_areas
from pidlib.identification.tangent import tangent

EQ_165 = (1, 8, 36, 120, 330, 792)


def test_eq_165_from_the_model_and_from_the_step_response():
    t = np.linspace(0, 60, 6001)
    assert astuple(model_areas(pl.lags(*[1] * 8))) == approx(EQ_165)
    assert astuple(step_areas(t, gamma.cdf(t, 8))) == approx(EQ_165, rel=1e-4)


def test_zero_delay_and_negative_gain_by_eqs_147_and_148():
    areas = model_areas(pl.Process([-6, -2], [4, 5, 1], delay=7))
    a1 = -2 * (5 - 3 + 7)
    assert (areas.a1, areas.a2) == approx((a1, -2 * (-4 - 7 * 3 + 49 / 2) + a1 * 5))


@pytest.mark.parametrize(("gain", "time"), [(1, 1), (-1e-6, 1e4)])
def test_the_fitted_tail_resists_noise(gain, time):
    t = np.linspace(0, 20, 2001)
    y = 1 - np.exp(-np.maximum(t - 1, 0)) + 0.01 * np.random.default_rng(0).normal(size=t.size)
    expected = gain * np.cumsum([1 / math.factorial(k) for k in range(6)]) * time ** np.arange(6)
    assert astuple(step_areas(t * time, y * gain, "tail")) == approx(expected, rel=0.08)
    assert step_areas(t * time, y * gain, "plain").a5 != approx(expected[5], rel=0.5)


@pytest.mark.parametrize(("gain", "time"), [(1, 1), (-5, 1e-6)])
def test_tangent_of_five_lags_in_closed_form(gain, time):
    line = tangent(pl.lags(*[time] * 5, gain=gain, delay=time))
    assert line.tau / time == approx(1 / gamma.pdf(4, 5))
    assert line.delay / time == approx(5 - gamma.cdf(4, 5) / gamma.pdf(4, 5))


def test_tangent_of_an_integrator_is_its_asymptote():
    line = tangent(pl.Process([2], [3, 1, 0], delay=1))
    assert (line.slope, line.delay, line.tau) == approx((2, 4, math.inf))
