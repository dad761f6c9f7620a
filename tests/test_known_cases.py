"""Cases with known answers on which control tools are apt to trip."""

import math

import numpy as np
import pytest
from pytest import approx

import pidlib as pl
from pidlib.analysis.stability import rightmost_pole


def test_delayed_step_is_exactly_zero_until_the_delay():
    t = np.linspace(0, 3, 301)
    y = pl.step_response(pl.Process([1], [1, 2], delay=2), t).y
    assert not y[t <= 2].any()
    assert y[-1] == approx(0.43233, abs=5e-6)


def test_delayed_integrator_loop():
    process = pl.Process([2], [1, 0], delay=1)
    assert pl.simulate(process, pl.PID(1), [1, 2, 3]).y == approx([0, 2, 2], abs=1e-9)
    assert not pl.margins(process, pl.PID(1)).stable


def test_margins_with_endless_phase_crossovers():
    found = pl.margins(pl.fopdt(2, 5, 1), pl.PID(1))
    assert found.stable
    assert (found.gain_margin, found.ms) == approx((4.251, 1.363), abs=5e-4)
    assert found.phase_margin == approx(100.15, abs=5e-3)


def test_small_sensitivity_peak_does_not_hide_instability():
    process = pl.Process([0.04, 0.0001, 1.1], [1, 0.03, 254.9], 1) * pl.Process(
        [0.25], [1, 1, 0.25]
    )
    controller = pl.PID.from_parallel(kp=0.6, kd=30, tf=0)
    found = pl.margins(process, controller)
    assert not found.stable
    assert found.ms == approx(1.04, abs=5e-3)
    assert "unstable" in repr(found) and "1.0" not in repr(found)
    assert rightmost_pole(process, controller) == approx(0.103 + 15.94j, abs=5e-3)


def test_metrics_of_a_negative_gain():
    process = pl.Process([3.32, 0, -162.8], [1, 24.56, 186.5, 457.8, 116.2])
    found = pl.step_response(process, np.linspace(0, 25, 2501)).metrics()
    assert found.final_value == approx(-1.401, abs=5e-4)
    assert (found.rise_time, found.settling_time) == approx((7.70, 14.13), abs=5e-3)


def test_a_ramp_does_not_settle():
    found = pl.step_response(pl.Process([1], [1, 1, 0]), np.linspace(0, 50, 501)).metrics()
    assert not found.settled
    assert (found.settling_time, found.final_value, found.overshoot) == (math.inf, None, None)


def test_ideal_pd_in_a_proper_loop():
    controller = pl.PID.from_parallel(kp=10, kd=3, tf=0)
    run = pl.simulate(pl.Process([1], [1, 2, 0]), controller, np.linspace(0, 5, 2001))
    assert run.metrics().overshoot == approx(0.0493, abs=5e-5)


@pytest.mark.parametrize(("beta", "gamma", "kick"), [(1, 1, 22), (1, 0, 2), (0, 0, 0)])
def test_first_move_of_the_controller(beta, gamma, kick):
    controller = pl.PID(2, ti=5, td=1, tf=0.1, beta=beta, gamma=gamma)
    assert pl.simulate(pl.lags(1, 1), controller, [0, 1]).u[0] == approx(kick)


@pytest.mark.parametrize(("anti_windup", "peak"), [("none", 42.3), ("conditional", 27.8)])
def test_windup(anti_windup, peak):
    run = pl.simulate_sampled(
        pl.fopdt(0.9, 175, 15),
        pl.PID(10, 55),
        np.arange(0, 600, 0.1),
        27,
        limits=(0, 100),
        anti_windup=anti_windup,
    )
    assert run.y.max() == approx(peak, abs=0.05)


def test_pid_forms():
    controller = pl.PID.from_series(0.5, 1, 1)
    assert controller == pl.PID(1, 2, 0.5) == pl.PID.from_parallel(1, 0.5, 0.5)
    assert controller.to_parallel() == (1, 0.5, 0.5)
    assert controller.to_series() == (0.5, 1, 1)
