import math

import pytest
from scipy.stats import gamma

import pidlib as pl
from pidlib.tuning import amigo


def settings(controller):
    return controller.kc, controller.ti, controller.td


def test_the_formulas_by_hand():
    process = pl.fopdt(gain=2, tau=4, delay=1)
    assert settings(amigo.design(process)) == pytest.approx((0.455, 0.35 + 208 / 71, 0))
    assert settings(amigo.design(process, "pid")) == pytest.approx((1, 18 / 7, 20 / 43))


@pytest.mark.parametrize("kind", ["pi", "pid"])
def test_an_integrator_is_the_limit_of_a_long_lag(kind):
    ramp, lag = pl.Process([3], [1, 0], delay=2), pl.fopdt(3e8, 1e8, 2)
    assert settings(amigo.design(ramp, kind)) == pytest.approx(settings(amigo.design(lag, kind)))


def test_the_model_of_four_lags_follows_the_gamma_distribution():
    delay = 3 - gamma.cdf(3, 4) / gamma.pdf(3, 4)
    model = amigo.step_model(pl.lags(1, 1, 1, 1, gain=-2))
    expected = (-2, gamma.ppf(1 - math.exp(-1), 4) - delay, delay)
    assert (model.gain, model.tau, model.delay) == pytest.approx(expected, rel=1e-4)


def test_a_pure_delay():
    assert settings(amigo.design(pl.fopdt(1, 0, 2))) == pytest.approx((0.15, 0.7, 0))


@pytest.mark.parametrize("process", [pl.fopdt(1, 2), pl.Process([1], [1, -1], 1), pl.fopdt(0, 1)])
def test_processes_outside_the_rule_get_a_reason(process):
    with pytest.raises(pl.TuningError):
        amigo.design(process)
