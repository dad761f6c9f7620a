"""The nominal stability test: the poles of the linearised model under PI control."""

from collections.abc import Sequence

import numpy as np

from pidlib import checks
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError
from pidlib.models.pid import PID
from pidlib.models.process import Process
from pidlib.simulation.nonlinear import NonlinearPlant
from pidlib.simulation.ode import BlowUp
from pidlib.tuning.adaptive.sampled_model import SampledModel, as_model, linear_plant
from pidlib.tuning.adaptive.settings import as_vector


class LinearLoop:
    """The model, linearised at a point and sampled, ready to be closed with any settings."""

    def __init__(
        self, model: NonlinearPlant, dt: float, x: Floats | None = None, u: Floats | None = None
    ) -> None:
        sampled = SampledModel(linear_plant(*model.linearise(x, u), model.delay), dt)
        # Each row picks one variable out of the loop's state: the model's, then the integrals.
        state, self._integral = np.split(np.eye(sampled.start.size + model.size), [-model.size])
        try:
            both = sampled.advance_change(sampled.start, 0 * model.u0, state, self._integral)
        except BlowUp as error:
            raise PidlibError(f"The linearised model blew up within a sample: {error}") from error
        self._free, self._b = both[:, : -model.size] @ state, both[:, -model.size :]
        self._error = -sampled.output_change(sampled.start, state)
        self._integral = self._integral + dt * self._error

    def poles(self, settings: Floats) -> Complexes:
        """The eigenvalues of the map from one sample to the next."""
        kc, ti = settings.reshape(2, -1, 1)
        u = kc * (self._error + self._integral / ti)
        return np.sort_complex(
            np.linalg.eigvals(np.vstack([self._free + self._b @ u, self._integral]))
        )

    def radius(self, settings: Floats) -> float:
        """The spectral radius: the loop is stable if it is below 1."""
        return float(abs(self.poles(settings)).max())


def sampled_poles(
    model: NonlinearPlant | Process, controller: PID | Sequence[PID], dt: float
) -> Complexes:
    """The poles of the sampled loop at the model's start; stable ones lie inside the unit circle.

    Examples
    --------
    >>> poles = sampled_poles(Process([0.05], [1, 0], delay=3), PID(7, 14), dt=1)
    >>> print(f"{abs(poles).max():.3f}")
    0.985
    """
    plant = as_model(model)
    return LinearLoop(plant, checks.positive("dt", dt)).poles(as_vector(controller, plant.size))


def continuous_poles(model: NonlinearPlant | Process, controller: PID | Sequence[PID]) -> Complexes:
    """The paper's test: the poles under a continuous PI; stable ones have a negative real part.

    Examples
    --------
    >>> continuous_poles(Process([1], [1, 0]), PID(3, 1.5)).real.round(6)  # s^2 + 3 s + 2
    array([-2., -1.])
    """
    plant = as_model(model)
    if plant.delay.any():
        raise PidlibError("model has dead time, so its poles are countless; use sampled_poles.")
    a, b, c = plant.linearise()
    kc, ti = as_vector(controller, plant.size).reshape(2, -1)
    closed = np.block([[a - (b * kc) @ c, b * kc / ti], [-c, np.zeros((plant.size,) * 2)]])
    return np.sort_complex(np.linalg.eigvals(closed))
