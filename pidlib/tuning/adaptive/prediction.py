"""Step 1: the closed loop ahead, and its sensitivities to the settings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pidlib import checks
from pidlib.checks import Floats
from pidlib.errors import PidlibError
from pidlib.models.pid import PID
from pidlib.models.process import Process
from pidlib.simulation.nonlinear import NonlinearPlant
from pidlib.simulation.ode import BlowUp
from pidlib.tuning.adaptive.sampled_model import SampledModel, as_model
from pidlib.tuning.adaptive.settings import as_vector


class Move(NamedTuple):
    """One sample of the loop: the model's state, and what the controller made of the error."""

    state: Floats
    settings: Floats
    error: Floats
    integral: Floats
    wanted: Floats
    u: Floats


class Sensitivity(NamedTuple):
    """The derivatives of the model's state and of the integrals: a column for each setting."""

    state: Floats
    integral: Floats


class ClosedLoop:
    """The model under sampled PI control, in deviations from the start.

    With `exact` false the sensitivities follow eqs. 7 and 8, which leave out feedback and limits.
    """

    def __init__(self, model: SampledModel, low: Floats, high: Floats, exact: bool) -> None:
        self.model, self._low, self._high, self._exact = model, low, high, exact
        loops = len(low)
        self.at_rest = Sensitivity(*(np.zeros((n, 2 * loops)) for n in (model.start.size, loops)))

    def control(self, state: Floats, integral: Floats, settings: Floats, error: Floats) -> Move:
        """Eqs. 3 and 4, sampled: the integral includes the present error."""
        kc, ti = settings[: error.size], settings[error.size :]
        integral = integral + self.model.dt * error
        wanted = kc * (error + integral / ti)
        u = np.minimum(np.maximum(wanted, self._low), self._high)
        return Move(state, settings, error, integral, wanted, u)

    def predict(
        self, first: Move, setpoint: Floats, offset: Floats, samples: int
    ) -> tuple[list[Move], Floats]:
        """The moves and the outputs from now to `samples` ahead, `offset` added to each output."""
        moves = [first]
        for _ in range(samples):
            last = moves[-1]
            state = self.model.advance(last.state, last.u)
            error = setpoint - (self.model.output(state) + offset)
            moves.append(self.control(state, last.integral, last.settings, error))
        return moves, setpoint - np.array([move.error for move in moves])

    def carry(self, before: Sensitivity, move: Move) -> Sensitivity:
        """The sensitivities one sample after `move`."""
        kc, ti = move.settings.reshape(2, -1)
        by_gain = move.error + move.integral / ti  # eq. 7
        by_reset = -kc * move.integral / ti**2  # eq. 8
        d_u = np.hstack([np.diag(by_gain), np.diag(by_reset)])
        d_error = -self.model.output_change(move.state, before.state)
        d_integral = before.integral + self.model.dt * d_error
        if self._exact:
            d_u += kc[:, None] * (d_error + d_integral / ti[:, None])
            d_u[move.u != move.wanted] = 0  # an input at its limit ignores the settings
        d_state = self.model.advance_change(move.state, move.u, before.state, d_u)
        if not np.isfinite(d_state).all():
            raise BlowUp("its sensitivities overflowed. Start from settings nearer to stable.")
        return Sensitivity(d_state, d_integral)


def sensitivities(
    model: NonlinearPlant | Process,
    controller: PID | Sequence[PID],
    dt: float,
    samples: int,
    setpoint: ArrayLike = 0.0,
    *,
    exact: bool = True,
) -> Floats:
    """How each output of a loop with fixed settings and no limits depends on each setting.

    Parameters
    ----------
    model : NonlinearPlant or Process
    controller : PID, or one for each loop
    dt : float
        The sampling time.
    samples : int
        The last sample.
    setpoint : float, or one for each loop
        A step at the first sample.
    exact : bool
        False gives eqs. 7 and 8 as printed.

    Returns
    -------
    ndarray
        Indexed by sample, output and setting: all the gains, then all the reset times.

    Examples
    --------
    >>> integrator = Process([0.05], [1, 0], delay=3)
    >>> sensitivities(integrator, PID(3.18, 11.7), 1, 20, setpoint=0.5)[20].round(4)
    array([[-0.1344, -0.0068]])
    """
    plant = as_model(model)
    sampled, free = SampledModel(plant, checks.positive("dt", dt)), np.full(plant.size, np.inf)
    loop, zero = ClosedLoop(sampled, -free, free, exact), np.zeros(plant.size)
    step = checks.vector("setpoint", setpoint)
    if step.size != plant.size and (step.size > 1 or step.any()):
        raise PidlibError(f"setpoint needs one value for each of the {plant.size} loop(s).")
    first = loop.control(sampled.start, zero, as_vector(controller, plant.size), step + zero)
    carried, result = loop.at_rest, []
    try:
        for move in loop.predict(first, step, zero, checks.count("samples", samples))[0]:
            result.append(sampled.output_change(move.state, carried.state))
            carried = loop.carry(carried, move)
    except BlowUp as error:
        raise PidlibError(f"The model blew up: {error}") from error
    return np.array(result)
