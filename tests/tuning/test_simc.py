import numpy as np
import pytest

import pidlib as pl
from pidlib.tuning import simc

T = np.linspace(0, 100, 10001)


def test_the_lag_and_delay_example():
    process = pl.fopdt(1, 4, 1)
    controller = simc.design(process)
    margins = pl.margins(process, controller)
    assert (controller.kc, controller.ti) == pytest.approx((2, 4))
    assert (margins.ms, margins.gain_margin) == pytest.approx((1.59, 3.14), abs=0.005)
    assert margins.phase_margin == pytest.approx(61.4, abs=0.05)
    assert pl.simulate(process, controller, T).metrics().iae == pytest.approx(2.17, abs=0.005)
    assert pl.simulate(process, controller, T, 0, 1).metrics().iae == pytest.approx(2, abs=0.005)


def test_the_integrator_example():
    process = pl.Process([1], [1, 0], delay=1)
    controller = simc.design(process)
    assert (controller.kc, controller.ti) == pytest.approx((0.5, 8))
    assert pl.margins(process, controller).ms == pytest.approx(1.70, abs=0.005)
    assert pl.simulate(process, controller, T, 0, 1).metrics().iae == pytest.approx(16, abs=0.05)


def test_the_pid_cancels_the_second_lag_in_series_form():
    controller = simc.design(pl.lags(20, 2, gain=-2, delay=1), "pid")
    assert controller.to_series() == pytest.approx((-5, 8, 2))


def test_four_equal_lags_by_the_half_rule():
    assert simc.design(pl.lags(1, 1, 1, 1)).to_series() == pytest.approx((0.3, 1.5, 0))
    assert simc.design(pl.lags(1, 1, 1, 1), "pid").to_series() == pytest.approx((0.5, 1.5, 1))


def test_complex_poles_are_cancelled():
    controller = simc.design(pl.Process([1], [1, 1, 1], delay=1), "pid")
    assert (controller.kc, controller.ti, controller.td) == pytest.approx((0.5, 1, 1), rel=1e-3)


def test_with_no_delay_tc_is_needed():
    with pytest.raises(pl.TuningError, match="Pass tc"):
        simc.design(pl.fopdt(2, 4))
    assert simc.design(pl.fopdt(2, 4), tc=2).to_series() == pytest.approx((1, 4, 0))


@pytest.mark.parametrize("den", [[1], [1, -1], [1, 0, 0]])
def test_processes_outside_the_rule_get_a_reason(den):
    with pytest.raises(pl.TuningError):
        simc.design(pl.Process([1], den, delay=1))


@pytest.mark.parametrize("kind", ["pi", "pid"])
@pytest.mark.parametrize(("num", "den"), [([1], [1, 1.4, 1, 0]), ([1, 1], [12, 19, 8, 1])])
def test_a_fit_stands_in_where_the_half_rule_ends(num, den, kind):
    process = pl.Process(num, den, delay=0.5)
    margins = pl.margins(process, simc.design(process, kind))
    assert margins.stable
    assert margins.ms < 2.2
