import math

import numpy as np
import pytest
from oracles import pade_abscissa, random_process
from pytest import approx

import pidlib as pl
from pidlib.analysis.stability import rightmost_pole


def random_loop(rng, loops):
    rows = [
        [
            random_process(rng, unstable=i == j) * (1 if i == j else rng.uniform(-0.7, 0.7))
            for j in range(loops)
        ]
        for i in range(loops)
    ]
    settings = rng.uniform([0.1, 1, -0.5], [2 / loops + 0.3, 12, 0.5], (loops, 3))
    return rows, [pl.PID(kc, ti, max(td, 0), tf=0.2) for kc, ti, td in settings]


@pytest.mark.parametrize(("loops", "count"), [(1, 120), (2, 50), (3, 20)])
def test_verdict_against_pade_eigenvalues(loops, count):
    rng, verdicts = np.random.default_rng(loops), []
    for _ in range(count):
        rows, controllers = random_loop(rng, loops)
        abscissa = pade_abscissa(rows, controllers)
        if abs(abscissa) > 1e-3:
            verdicts.append(pl.is_stable(pl.ProcessMatrix(rows), controllers))
            assert verdicts[-1] == (abscissa < 0), (rows, controllers)
            if loops == 1:
                assert rightmost_pole(rows[0][0], controllers[0]).real == approx(abscissa, abs=1e-3)
    assert 0.1 < np.mean(verdicts) < 0.9


@pytest.mark.parametrize(("gain", "time"), [(1, 1), (-1e-9, 1e-6), (1e9, 1e5)])
@pytest.mark.parametrize("factor", [1e-6, 0.9999, 1.0001, 1e7])
def test_integrator_limit_at_any_scale(gain, time, factor):
    process = pl.Process([gain], [time, 0], delay=time)
    assert pl.is_stable(process, pl.PID(factor * math.pi / 2 / gain)) == (factor < 1)


CASES = {
    "pure delay, gain below one": (pl.fopdt(1, 0, 1), pl.PID(0.999), True),
    "pure delay, gain one": (pl.fopdt(1, 0, 1), pl.PID(1), False),
    "ideal derivative, echo above one": (pl.fopdt(1, 1, 1e-3), pl.PID(1, 5, 1.01, 0), False),
    "ideal derivative, no delay": (pl.fopdt(1, 1), pl.PID(1, 5, 3, 0), True),
    "unstable plant, too little gain": (pl.Process([1], [1, -1], 0.1), pl.PID(0.99), False),
    "unstable plant, enough gain": (pl.Process([1], [1, -1], 0.1), pl.PID(1.01), True),
    "unstable resonance, tiny gain": (pl.Process([1], [1, -0.1, 9], 1), pl.PID(1e-3), False),
    "hidden unstable pole": (pl.Process([1, -1], [1, 0, -1]), pl.PID(1), False),
    "integral on a zero at the origin": (pl.Process([1, 0], [1, 2, 1]), pl.PID(1, 1), False),
    "double integrator, P": (pl.Process([1], [1, 0, 0]), pl.PID(1), False),
    "double integrator, PID": (pl.Process([1], [1, 0, 0], 0.05), pl.PID(1, 10, 2), True),
    "on the limit of three lags": (pl.lags(1, 1, 1), pl.PID(8), False),
    "integral of the wrong sign": (pl.fopdt(1, 1, 1), pl.PID(-1e-3, 100), False),
    "undamped, helped by delay": (pl.Process([1], [1, 0, 1], 1), pl.PID(-0.2), True),
    "undamped, hurt by delay": (pl.Process([1], [1, 0, 1], 1), pl.PID(0.2), False),
    "open loop, stable": (pl.lags(1), pl.PID(0), True),
    "open loop, integrator": (pl.Process([1], [1, 0]), pl.PID(0), False),
    "static": (pl.Process([2], [1]), pl.PID(-3), True),
    "twenty lags in microseconds": (pl.lags(*[1e-6] * 20), pl.PID(0.3, 8e-6), True),
}


@pytest.mark.parametrize("name", CASES)
def test_hard_cases(name):
    process, controller, stable = CASES[name]
    assert pl.is_stable(process, controller) == pl.margins(process, controller).stable == stable


@pytest.mark.parametrize("pole", [0, 0.1])
def test_a_pole_that_elements_share_is_one_pole(pole):
    tank = pl.Process([1], [1, -pole], 0.1)
    g = pl.ProcessMatrix([[tank, 0.3 * tank], [0, pl.fopdt(1, 1, 0.1)]])  # triangular: two loops
    assert pl.is_stable(g, [pl.PID(1, 10), pl.PID(1, 1)])
    assert not pl.is_stable(g, [pl.PID(20, 10), pl.PID(1, 1)])


def test_interaction_can_destabilise_two_stable_loops():
    lag = pl.fopdt(1, 5, 1)  # the Niederlinski index is negative
    assert pl.is_stable(lag, pl.PID(0.1, 50))
    assert not pl.is_stable(pl.ProcessMatrix([[lag, 2 * lag], [lag, lag]]), [pl.PID(0.1, 50)] * 2)
