"""The algorithm in motion: what the tuner does at each sample of one run."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from pidlib.checks import Floats
from pidlib.errors import PidlibError
from pidlib.simulation.ode import BlowUp
from pidlib.simulation.response import Response
from pidlib.simulation.sampled import Setup
from pidlib.tuning.adaptive.prediction import ClosedLoop, Move
from pidlib.tuning.adaptive.record import AdaptiveResponse
from pidlib.tuning.adaptive.stability import LinearLoop
from pidlib.tuning.adaptive.step import Violation, adapt, relax, worst_violation
from pidlib.tuning.adaptive.supervisor import Supervisor


class Rules(NamedTuple):
    """The tuner's options, checked and in plain form."""

    start: Floats
    low: Floats
    high: Floats
    horizon: int
    restart: bool
    check: str


class Adaptation:
    """The control law of one run, and its log. It works in deviations from the plant's start."""

    def __init__(
        self, loop: ClosedLoop, supervisor: Supervisor, rules: Rules, setup: Setup
    ) -> None:
        self._loop, self._supervisor, self._rules, self._setup = loop, supervisor, rules, setup
        model = loop.model
        dead = model.dead_samples
        samples = np.arange(dead.max() + rules.horizon + 1)
        self._ahead = setup.dt * samples
        # A new setting cannot reach an output before its dead time has passed.
        self._watched = (samples[:, None] > dead) & (samples[:, None] <= dead + rules.horizon)
        self._linear = LinearLoop(model.model, setup.dt)
        self._settings, self._radius = rules.start, self._linear.radius(rules.start)
        self._state = model.start
        self._integral: Floats = np.zeros(dead.size)
        self._setpoint: Floats = np.zeros(dead.size)
        self._last_y: Floats | None = None
        # Sensitivities are costly, so they are brought up to date only when a step needs them.
        self._sensitivity, self._backlog = loop.at_rest, list[Move]()
        self._rejected: list[float] = []
        self._radii: list[float] = []
        self._log: list[Floats] = []

    def __call__(self, t: float, setpoint: Floats, y: Floats) -> Floats:
        rest = self._setup.y_rest
        try:
            return self._setup.u_rest + self._sample(t, setpoint - rest, y - rest)
        except BlowUp as error:
            raise PidlibError(f"The tuner's model blew up at t = {t:g}: {error}") from error

    def record(self, response: Response) -> AdaptiveResponse:
        """The finished run with the log."""
        names = ("kc", "ti", "lower", "upper", "model_y")
        log = np.reshape(np.transpose(self._log), (len(names), *response.y.shape))
        return AdaptiveResponse(
            **vars(response),
            **dict(zip(names, log, strict=True)),
            radius=np.array(self._radii),
            triggers=tuple(self._supervisor.triggers),
            rejected=tuple(self._rejected),
        )

    def _sample(self, t: float, setpoint: Floats, y: Floats) -> Floats:
        loop, supervisor = self._loop, self._supervisor
        offset = y - loop.model.output(self._state)
        move = loop.control(self._state, self._integral, self._settings, setpoint - y)
        moves, predicted = loop.predict(move, setpoint, offset, self._ahead.size - 1)

        if (setpoint != self._setpoint).any():
            supervisor.open_servo(t, setpoint - self._setpoint)
        violation = self._violation(t, predicted - setpoint)
        if violation and not supervisor.is_on(t):
            supervisor.open_load(t, violation, offset)
            violation = self._violation(t, predicted - setpoint)
        if violation and self._last_y is not None:
            change = relax(violation.change, (y - self._last_y)[violation.loop])
            if change and self._retune(t, moves[: violation.ahead + 1], violation.loop, change):
                move = loop.control(self._state, self._integral, self._settings, setpoint - y)

        self._state = moves[1].state if move is moves[0] else loop.model.advance(move.state, move.u)
        self._integral, self._setpoint, self._last_y = move.integral, setpoint, y
        if not self._rules.restart:
            self._backlog.append(move)
        lower, upper = setpoint + supervisor.bounds(t, np.zeros(1))[:, 0]
        self._log.append(
            np.append(self._settings, self._setup.y_rest + np.array([lower, upper, y - offset]))
        )
        self._radii.append(self._radius)
        return move.u

    def _violation(self, t: float, distance: Floats) -> Violation | None:
        lower, upper = self._supervisor.bounds(t, self._ahead)
        return worst_violation(np.where(self._watched, distance, lower), lower, upper)

    def _retune(self, t: float, moves: list[Move], output: int, change: float) -> bool:
        """Try to move `output` at the last of `moves` by `change`; say whether a step was taken."""
        loop, rules, now = self._loop, self._rules, moves[0]
        self._sensitivity, self._backlog = reduce(loop.carry, self._backlog, self._sensitivity), []
        there = reduce(loop.carry, moves[:-1], self._sensitivity)
        gradient = loop.model.output_change(moves[-1].state, there.state)[output]
        proposal = adapt(self._settings, gradient, change, rules.low, rules.high)
        if np.allclose(proposal, self._settings, rtol=1e-9, atol=0):
            return False

        if rules.check == "present":
            model = loop.model.model
            point = now.state[: model.x0.size], model.u0 + now.u
            self._linear = LinearLoop(model, self._setup.dt, *point)
            self._radius = self._linear.radius(self._settings)
        radius = self._linear.radius(proposal)
        # From an unstable start, insisting on stability could forbid every step towards it.
        if rules.check != "off" and radius >= max(1, self._radius):
            self._rejected.append(t)
            return False
        self._settings, self._radius = proposal, radius
        return True
