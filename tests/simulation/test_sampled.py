import control
import numpy as np
import pytest
from oracles import random_process
from pytest import approx

import pidlib as pl


class Playback:
    """Ignores the output and plays back a fixed input."""

    def __init__(self, u):
        self.u = u

    def start(self, setup):
        return lambda t, setpoint, y: self.u[round(t / setup.dt)]


@pytest.mark.parametrize("seed", range(8))
def test_held_input_is_exact_for_delays_and_loads_between_samples(seed):
    rng = np.random.default_rng(seed)
    g = pl.ProcessMatrix(
        [[random_process(rng, unstable=True, biproper=True) for _ in "12"] for _ in "12"]
    )
    t, u = np.arange(20) * 0.3, rng.normal(size=(20, 2))
    load = [pl.Step(2, at=1.11), pl.Step(-1, at=0.6)]
    moves = np.diff(u, axis=0, prepend=0).T
    stairs = [sum(map(pl.Step, moves[j], t), load[j]) for j in range(2)]
    run = pl.simulate_sampled(g, Playback(u), t, load=load)
    assert run.y == approx(pl.step_response(g, t, stairs).y, abs=1e-5)


def test_pi_loop_against_python_control():
    t, z = np.arange(60) * 0.5, control.tf([1, 0], 1, 0.5)
    loop = control.c2d(control.tf(2, [5, 1]), 0.5) / z**3 * 0.8 * (1 + 0.5 / 4 * z / (z - 1))
    expected = control.step_response(control.feedback(loop), t).outputs
    assert pl.simulate_sampled(pl.fopdt(2, 5, 1.5), pl.PID(0.8, 4), t).y == approx(expected)


def test_pure_delay_of_whole_samples():
    y = pl.simulate_sampled(pl.fopdt(1, 0, 0.2), pl.PID(0.5), np.arange(6) * 0.1).y
    assert y == approx([0, 0, 0.5, 0.5, 0.25, 0.25])


def test_fast_sampling_approaches_the_continuous_loop():
    process, t = pl.lags(2, 1, delay=0.5), np.arange(0, 10, 0.002)
    arguments = (process, pl.PID(1.5, 3, 0.5, beta=0.7, gamma=0.3), t)
    upset = {"disturbance": pl.Step(1, 5), "disturbance_model": pl.lags(1)}
    assert pl.simulate_sampled(*arguments, **upset).y == approx(
        pl.simulate(*arguments, **upset).y, abs=3e-3
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_conditioning_cancels_the_lag_even_in_saturation(sign):
    # With ti = tau the conditioned integral tracks the process state, so there is no overshoot.
    t = np.arange(0, 30, 0.005)
    run = pl.simulate_sampled(
        pl.fopdt(sign, 2), pl.PID(10 * sign, 2), t, limits=(-1.2, 1.2), anti_windup="conditioning"
    )
    assert abs(run.u).max() == 1.2
    assert run.metrics().overshoot < 1e-3


def test_noise_is_seeded_and_quantisation_rounds_the_measurement():
    def run(seed, **options):
        return pl.simulate_sampled(
            pl.lags(1), pl.PID(1, 1), np.arange(2000) / 10, noise=0.1, seed=seed, **options
        )

    assert (run(1).y == run(1).y).all()
    assert (run(1).y != run(2).y).any()
    assert np.std(run(1).measured - run(1).y) == approx(0.1, rel=0.05)
    assert not (run(1, quantum=0.25).measured % 0.25).any()


@pytest.mark.parametrize("delay", [0, 0.1, 0.25, 3.15, 3.2, 7, 100])
def test_any_delay_gives_the_same_run_shifted(delay):
    t, u = np.arange(101) * 0.1, np.random.default_rng(0).normal(size=101)
    process = pl.lags(1, 2, delay=delay)
    stairs = sum(map(pl.Step, np.diff(u, prepend=0), t), pl.Step(1))
    run = pl.simulate_sampled(process, Playback(u), t, load=1)
    assert run.y == approx(pl.step_response(process, t, stairs).y, abs=1e-6)
