import math

import pytest

import pidlib as pl
from pidlib.identification.half_rule import NotALagChain, half_rule


def test_the_neglected_lag_is_shared_and_the_rest_is_delay():
    process = pl.lags(2, 1, 0.4, 0.2, gain=3, delay=0.1) * pl.Process([-0.3, 1], [0.05, 1])
    first, second = half_rule(process), half_rule(process, order=2)
    assert (first.gain, *first.lags, first.delay) == pytest.approx((3, 2.5, 1.55))
    assert (*second.lags, second.delay) == pytest.approx((2, 1.2, 0.85))


@pytest.mark.parametrize("n", [2, 3, 8, 12])
@pytest.mark.parametrize("tau", [1e-3, 1, 500])
def test_repeated_lags_count_as_real(n, tau):
    model = half_rule(pl.lags(*[tau] * n))
    assert (*model.lags, model.delay) == pytest.approx((1.5 * tau, (n - 1.5) * tau))


def test_close_lags_stay_apart():
    assert half_rule(pl.lags(1, 0.99), order=2).lags == pytest.approx((1, 0.99))


def test_an_integrator_is_an_endless_lag():
    model = half_rule(pl.Process([3], [4, 2, 0], delay=1))
    assert (model.gain, *model.lags, model.delay) == pytest.approx((1.5, math.inf, 2))


@pytest.mark.parametrize(
    ("num", "den"),
    [([1], [1, 1.99, 1]), ([1], [1, -1]), ([1], [1, 0, 0]), ([1, 1], [6, 5, 1]), ([0], [1, 1])],
)
def test_other_processes_are_refused(num, den):
    with pytest.raises(NotALagChain):
        half_rule(pl.Process(num, den))
