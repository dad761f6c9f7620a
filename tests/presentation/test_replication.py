import math

import numpy as np
import pytest

import pidlib as pl
from pidlib.presentation.kit import Replication, plot_bode, plot_nyquist, slider, table
from pidlib.presentation.replication import verdict


@pytest.mark.parametrize(
    ("printed", "ours", "expected"),
    [
        ("0.437", 0.4375, "match"),
        ("0.437", 0.4376, "near"),
        ("100.0", 102, "near"),
        ("100.0", 102.1, "differs"),
        ("1.435e-2", 0.014354, "match"),
        ("0.0", 0.06, "differs"),
        ("-1.05", 1.05, "differs"),
        ("76", math.inf, "differs"),
    ],
)
def test_verdict(printed, ours, expected):
    assert verdict(printed, ours) == expected


def test_a_difference_with_no_cause_is_unexplained():
    paper = Replication("vrancic")
    ours = {"PID": {"K": 1, "Ti": 9, "Td": 1.375}}
    shown = paper.compare("Eq. 166", ours, causes={("PID", "K"): "A test."}).markdown()
    assert [result.cause for result in paper.results] == ["A test.", "unexplained", ""]
    assert "(2) unexplained" in shown


def test_nothing_can_be_left_out():
    paper = Replication("vrancic")
    with pytest.raises(pl.PidlibError, match="ours lacks"):
        paper.compare("Eq. 166", {"PID": {"K": 0.75}})
    with pytest.raises(pl.PidlibError, match="not been compared"):
        paper.summary()


def test_table_cells():
    shown = table(
        {"a|b": {"x": 1234.5, "y": -1e-12, "z": None, "w": math.inf}}, formats={"y": ".2f"}
    )
    assert shown.markdown().splitlines()[-1] == r"| a\|b | 1234 | 0.00 | – | ∞ |"


def test_plots_draw_the_signals(figures):
    lag, controller = pl.fopdt(1, 2, 1), pl.PID(1, 2)
    run = pl.simulate(pl.ProcessMatrix([[lag, 0], [lag, lag]]), [controller] * 2, np.arange(9))
    drawn = [axes.lines[0].get_ydata() for axes in run.plot().axes]
    assert np.array_equal(drawn, [*run.y, *run.u])
    omega = np.array([0.1, 1, 30])  # the loop gain is exp(-s) / (2 s)
    phase = plot_bode(lag, controller, omega).axes[1].lines[0].get_ydata()
    assert phase == pytest.approx(-90 - np.degrees(omega))
    real = plot_nyquist(lag, controller, omega).axes[0].lines[0].get_xdata()
    assert real == pytest.approx(-np.sin(omega) / (2 * omega))


def test_slider_holds_one_curve_for_each_position():
    frames = {k: {"run": pl.step_response(pl.Process([k], [1, 0]), [0, 1, 2])} for k in (1, 2)}
    steps = slider("Gain", frames, "y").figure.layout.sliders[0].steps
    assert [step.args[0]["y"] for step in steps] == [[[0, 1, 2]], [[0, 2, 4]]]
