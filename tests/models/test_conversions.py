import math

import control
import numpy as np
import pytest
from pytest import approx

import pidlib as pl

S = np.array([0.3j, 2j, 1 + 1j])


def test_process_round_trip_through_python_control():
    process = pl.Process([2, 1], [1, 3, 3, 1], delay=0.7)
    assert pl.Process.from_control(process.to_control(pade=0), delay=0.7) == process
    assert process.to_control(pade=8)(S) == approx(process(S), rel=1e-9)


def test_state_space_keeps_its_relative_degree():
    system = control.similarity_transform(
        control.ss(control.tf(1, [1, 3, 3, 1])), np.vander([1, 2, 3.0])
    )
    assert pl.Process.from_control(system).num == approx([1])


def test_matrix_round_trip_through_python_control():
    g = pl.ProcessMatrix([[pl.fopdt(1, 2, 3), 0], [pl.lags(1, 2, delay=1), pl.fopdt(4, 5, 6)]])
    back = pl.ProcessMatrix.from_control(g.to_control(pade=0), delay=[[3, 0], [1, 6]])
    assert back(S) == approx(g(S))
    assert g(S)[:, 1, 0] == approx(np.exp(-S) / ((S + 1) * (2 * S + 1)))


@pytest.mark.parametrize(
    ("num", "den", "gain"),
    [([-3], [2, 0], -math.inf), ([1, 0], [1, 1], 0), ([6, 0], [1, 2, 0], 3), ([0], [1, 1], 0)],
)
def test_gain(num, den, gain):
    assert pl.Process(num, den).gain == gain


@pytest.mark.parametrize("ti", [2, math.inf])
@pytest.mark.parametrize(("td", "tf"), [(0, None), (0, 1), (0.5, None), (0.5, 0)])
def test_pid_is_its_definition(ti, td, tf):
    lag = td / 10 if tf is None else tf
    expected = -3 * (1 + (1 / ti) / S + td * S / (1 + lag * S))
    controller = pl.PID(-3, ti, td, tf)
    assert controller(S) == approx(expected)
    assert controller.to_control()(S) == approx(expected)


def test_series_form_is_the_same_controller():
    kc, ti, td = pl.PID(2, 10, 1.5).to_series()
    assert kc * (1 + 1 / (ti * S)) * (1 + td * S) == approx(pl.PID(2, 10, 1.5, tf=0)(S))
