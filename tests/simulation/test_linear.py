import control
import numpy as np
import pytest
from oracles import by_method_of_steps, by_series, feedback_part, random_process, rational_step
from pytest import approx
from scipy.special import gammainc
from scipy.stats import gamma

import pidlib as pl


def random_loop(seed):
    rng = np.random.default_rng(seed)
    ideal = seed % 3 == 0
    process = random_process(rng, unstable=True, biproper=not ideal)
    td = rng.uniform(0.05, 0.4) * (seed % 3 < 2)
    controller = pl.PID(rng.uniform(0.1, 0.6), rng.uniform(1, 5), td, 0 if ideal else td / 3)
    return process, controller, np.sort(rng.uniform(0, 6 * process.delay, 12))


def rescaled(process, gain, time):
    num, den = (np.array(c) * time ** np.arange(len(c))[::-1] for c in (process.num, process.den))
    return pl.Process(gain * num, den, process.delay * time)


@pytest.mark.parametrize("seed", range(45))
def test_single_loop_against_the_series_solution(seed):
    process, controller, t = random_loop(seed)
    assert pl.simulate(process, controller, t).y == approx(
        by_series(process, controller, t), abs=1e-6, rel=1e-6
    )


@pytest.mark.parametrize(("seed", "loops"), [(0, 2), (1, 2), (2, 2), (3, 3)])
def test_multiloop_against_the_method_of_steps(seed, loops):
    rng = np.random.default_rng(seed)
    g = pl.ProcessMatrix([[random_process(rng) for _ in range(loops)] for _ in range(loops)])
    controllers = [
        pl.PID(*rng.uniform([0.1, 1], [0.6, 5]), beta=rng.random()) for _ in range(loops)
    ]
    setpoint, t = rng.normal(size=loops), np.linspace(0, 8, 17)
    expected = by_method_of_steps(g, controllers, setpoint, t)
    assert pl.simulate(g, controllers, t, setpoint).y == approx(expected, abs=2e-6)


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize(("gain", "time"), [(1e-9, 1e-6), (-1e9, 86400), (-3, 1e-9)])
def test_rescaling_gain_and_time_rescales_the_answer(seed, gain, time):
    process, c, t = random_loop(seed)
    base = pl.simulate(process, c, t, load=pl.Step(1, at=1.234))
    other = pl.PID(c.kc / gain, c.ti * time, c.td * time, c.tf * time)
    run = pl.simulate(
        rescaled(process, gain, time), other, t * time, load=pl.Step(1 / gain, 1.234 * time)
    )
    assert run.y == approx(base.y, abs=1e-6, rel=1e-6)
    assert run.u * gain == approx(base.u, abs=1e-5, rel=1e-5)


@pytest.mark.parametrize("time", [1e-6, 1, 1e5])
def test_twenty_lags_at_any_time_scale(time):

    t = np.linspace(0, 50, 26)
    y = pl.step_response(pl.lags(*[time] * 20, gain=1e-15), t * time).y
    assert y * 1e15 == approx(gamma.cdf(t, 20), abs=1e-7)


def test_pure_delay_is_a_staircase_and_right_continuous():
    t = np.arange(40) * 0.1
    passes = np.arange(40) // 3
    y = pl.simulate(pl.fopdt(1, 0, 0.3), pl.PID(0.8), t).y
    assert y == approx(0.8 * (1 - (-0.8) ** passes) / 1.8, abs=1e-9)


@pytest.mark.parametrize(
    ("process", "controller"),
    [
        (pl.lags(1, 1e-7, delay=1), pl.PID(0.7, 1.5)),
        (pl.fopdt(1, 1e-5, 1), pl.PID(0.4, 1)),
        (pl.fopdt(1, 2, 1), pl.PID(1, 2, 0.5, tf=1e-6)),
        (pl.Process([1e4], [1, 2, 1e4], 1), pl.PID(0.01, 0.1)),
    ],
    ids=["stiff", "nearly a pure delay", "narrow derivative kick", "fast resonance"],
)
def test_widely_spread_time_scales(process, controller):
    t = np.array([0.5, 1 + 2e-6, 1.3, 2 + 3e-5, 2.7, 3.9, 4.5])
    assert pl.simulate(process, controller, t).y == approx(
        by_series(process, controller, t), abs=1e-5
    )


@pytest.mark.parametrize("delay", [0, 1e-9])
def test_tiny_delay_on_a_long_run_agrees_with_none(delay):
    controller, t = pl.PID(3, 2, 0.3), np.r_[0.01, 0.3, 1, 4, 1e3, 1e6]
    closed = control.ss(control.feedback(control.tf(1, [1, 2, 1]) * feedback_part(controller)))
    y = pl.simulate(pl.lags(1, 1, delay=delay), controller, t).y
    assert y == approx([rational_step(closed, now) for now in t], abs=1e-6)


def test_ideal_derivative_is_the_limit_of_a_fast_filter():
    process, t = pl.fopdt(1, 2, 1), np.linspace(0.05, 9.95, 100)
    ideal, fast = (
        pl.simulate(process, pl.PID(1, 2, 0.6, tf), t, load=pl.Step(1, 3.33)) for tf in (0, 1e-6)
    )
    assert ideal.y == approx(fast.y, abs=1e-5)
    assert ideal.u == approx(fast.u, abs=1e-5)


def test_steps_between_output_times_are_not_rounded():
    t, at = np.arange(8.0), np.pi
    y = pl.step_response(pl.fopdt(2, 3, 0.123), t, pl.Step(1, at) + pl.Step(-1, 2 * at)).y
    rise = [2 * (1 - np.exp(-np.maximum(t - 0.123 - k * at, 0) / 3)) for k in (1, 2)]
    assert y == approx(rise[0] - rise[1], abs=1e-8)


def test_disturbance_through_the_process_itself_is_a_load():
    process, controller, t = pl.lags(2, 1, delay=0.7), pl.PID(1, 3, 0.5), np.linspace(0, 20, 41)
    step = pl.Step(2, at=1.1)
    as_load = pl.simulate(process, controller, t, 0, load=step)
    by_model = pl.simulate(process, controller, t, 0, disturbance=step, disturbance_model=process)
    assert by_model.y == approx(as_load.y, abs=1e-7)
    assert as_load.u[-1] == approx(-2, abs=0.02)


def test_a_loop_that_nothing_reaches_stays_at_zero():
    g = pl.ProcessMatrix([[pl.fopdt(1, 2, 1), pl.fopdt(50, 1, 0.01)], [0, pl.lags(1, 2)]])
    run = pl.simulate(g, [pl.PID(1, 2)] * 2, np.linspace(0, 100, 11), [1, 0])
    assert not run.y[1].any()
    assert run.y[0, -1] == approx(1)


def test_times_before_the_step_are_at_rest():
    assert pl.simulate(pl.lags(1), pl.PID(1), [-2, -1, 0]).u.tolist() == [0, 0, 1]
    assert not pl.simulate(pl.lags(1), pl.PID(1), [0, 1], pl.Step(1, at=5)).u.any()


@pytest.mark.parametrize("order", [30, 45, 60])
def test_many_equal_lags_follow_the_gamma_distribution(order):
    t = np.linspace(0, 3 * order, 301)
    assert pl.step_response(pl.lags(*[1] * order), t).y == pytest.approx(
        gammainc(order, t), abs=1e-6
    )


def test_an_order_past_the_limit_is_refused():
    with pytest.raises(pl.PidlibError, match="order 61"):
        pl.step_response(pl.lags(*[1] * 61), [0, 1])


def test_subtracting_a_step_makes_a_pulse():
    pulse = pl.Step(2) - pl.Step(2, at=5)
    assert pl.step_response(pl.Process([1], [1, 0]), [5, 9], pulse).y == pytest.approx([10, 10])
