"""The PI and PID rule of Ho, Hang and Cao (1995), which aims at a gain and a phase margin."""

import math

from pidlib import checks
from pidlib.errors import PidlibError, TuningError
from pidlib.models.pid import PID
from pidlib.models.process import Process
from pidlib.tuning.one_pole import OnePole


def design(
    process: Process, kind: str = "pi", *, gain_margin: float = 3.0, phase_margin: float = 45.0
) -> PID:
    """Settings for the given margins. A higher-order process is first reduced.

    The formulas approximate the arctangent for a lag that is not much shorter than the delay. On a
    delay-dominant process the phase margin comes out near 60 degrees whatever is asked for. The
    margins are those of the model: a PI on two long lags keeps far less, so check with `margins`.

    Parameters
    ----------
    process : Process
    kind : {"pi", "pid"}
        The derivative of a PID cancels the faster lag of a second-order model.
    gain_margin : float
        A ratio above 1.
    phase_margin : float
        In degrees.

    Examples
    --------
    >>> design(Process([1], [1, 1], delay=1), phase_margin=60)  # pi / 6, and ti on the lag
    PID(kc=0.523599, ti=1)
    """
    ratio = checks.number("gain_margin", gain_margin)
    phase = math.radians(checks.positive("phase_margin", phase_margin))
    if ratio <= 1:
        raise PidlibError(f"gain_margin is a ratio and must be above 1, not {ratio:g}.")
    if phase >= math.pi:
        raise PidlibError(f"phase_margin must be below 180 degrees, not {phase_margin:g}.")
    model = OnePole.of(process, kind)
    if not model.delay:
        raise TuningError(
            "The model has no dead time, and this rule divides by it. Add the delay that the real "
            "loop has, such as half a sampling time."
        )
    crossover = ratio * (phase + math.pi * (ratio - 1) / 2) / ((ratio**2 - 1) * model.delay)
    reset_rate = 2 * crossover - 4 * crossover**2 * model.delay / math.pi + model.a
    if reset_rate < -1e-12 * crossover:
        raise TuningError(
            f"A gain margin of {ratio:g} with a phase margin of {phase_margin:g} degrees needs a "
            "negative integral time on this process. Lower phase_margin or raise gain_margin."
        )
    kp = crossover / (ratio * model.b)
    return model.controller(kp, kp * reset_rate if reset_rate > 1e-12 * crossover else 0.0)
