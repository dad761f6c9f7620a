import pytest

import pidlib as pl
from pidlib.analysis.settled_runs import settled_runs


@pytest.mark.parametrize(
    ("process", "controller"),
    [
        (pl.fopdt(1, 1000, 1), pl.PID(300, 1000)),
        (pl.fopdt(2, 1, 1), pl.PID(0.01, 3)),
        (pl.fopdt(1, 0.02, 1), pl.PID(0.01, 0.04)),
    ],
)
def test_a_response_that_does_not_cross_has_the_iae_of_its_integral_gain(process, controller):
    setpoint, load = settled_runs(process, controller, pl.margins(process, controller))
    expected = controller.ti / controller.kc
    assert load.metrics().iae == pytest.approx(expected, rel=2e-3)
    assert setpoint.metrics().iae == pytest.approx(expected / process.gain, rel=2e-3)
