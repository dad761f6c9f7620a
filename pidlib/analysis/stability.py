"""Whether a loop with dead time is stable."""

from collections.abc import Callable, Sequence

import numpy as np

from pidlib.analysis.frequencies import survey, total_delay
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError
from pidlib.models.loop import Loop
from pidlib.models.matrix import ProcessMatrix, surplus_poles
from pidlib.models.pid import PID
from pidlib.models.process import Process, as_process, roots

_MAX_DELAY_PHASE = 1e5  # radians that the count will follow


def is_stable(process: Process | ProcessMatrix, controller: PID | Sequence[PID]) -> bool:
    """Whether every closed-loop pole lies in the open left half plane.

    The poles are counted by the argument principle on the characteristic function, with the delays
    exact. A pole on the imaginary axis, or an unstable one that a controller zero hides, counts as
    unstable. So does a loop that an arbitrarily small change of its delays would destabilise.

    Examples
    --------
    >>> integrator = Process([1], [1, 0], delay=1)  # the limit is kc = pi / 2
    >>> is_stable(integrator, PID(kc=1.57)), is_stable(integrator, PID(kc=1.58))
    (True, False)
    """
    loop = Loop.of(process, controller)
    instant = loop.feedthrough(delayed=False)
    undo = np.linalg.inv(np.eye(len(instant)) + instant)
    echo = float(_spectral_radius(abs(undo) @ abs(loop.feedthrough(delayed=True))))
    if echo >= 1 - 1e-12:  # a jump comes back through the delay at least as large
        if instant.any():
            raise PidlibError(
                "Stability is undecided: the loop has strong direct feedthrough both with and "
                "without delay. Add the small lags that the real process has."
            )
        return False

    # Where this bound is below one, no phase of the delays can turn the curve round the origin.
    omega, delay = survey(loop), total_delay(loop)
    bound = _spectral_radius(abs(undo) @ abs(loop.at(omega) - instant))
    active = np.flatnonzero(bound >= max(0.99, (1 + echo) / 2))
    top = omega[min(active[-1] + 1, omega.size - 1)] if active.size else omega[1]
    for _, _, element in loop.process.elements():  # the path must pass every unstable pole
        top = max([top, *(2 * abs(p) for p in element.poles if p.real > -1e-6 * abs(p))])
    if top * delay > _MAX_DELAY_PHASE:
        if np.diff(omega) @ (np.minimum(bound[1:], bound[:-1]) > 1) * delay > 1e3:
            return False  # hundreds of turns with a gain above one
        raise PidlibError(
            f"Stability is undecided: the loop gain is still near one at frequency {top:.3g}, far "
            "beyond 1 / delay. Filter the controller or damp the fast resonance."
        )
    omega = np.unique(np.r_[0, omega[omega <= top], np.linspace(0, top, int(3 * top * delay) + 2)])
    return _poles_on_the_right(loop, omega, instant, undo) == len(surplus_poles(loop.process))


def rightmost_pole(process: Process, controller: PID) -> complex:
    """The closed-loop pole of a single loop with the largest real part (and imaginary part >= 0).

    Roots of Padé approximations, and the open-loop poles, are refined by Newton's method on the
    exact characteristic equation. It is a search: `is_stable` gives the verdict.

    Examples
    --------
    >>> pole = rightmost_pole(Process([1], [1, 0], delay=1), PID(kc=np.pi / 2))
    >>> abs(pole - 1j * np.pi / 2) < 1e-9
    True
    """
    loop = Loop.of(as_process(process), controller).transfer[0, 0]
    if loop.delay:
        rational = loop.to_control(pade=10)
        s = np.r_[roots(np.polyadd(rational.num[0][0], rational.den[0][0])), loop.poles]
        with np.errstate(all="ignore"):
            for _ in range(100):
                lag, num = np.exp(-loop.delay * s), np.polyval(loop.num, s)
                slope = np.polyval(np.polyder(loop.num), s) - loop.delay * num
                step = np.polyval(loop.den, s) + lag * num
                step /= np.polyval(np.polyder(loop.den), s) + lag * slope
                s = s - step
        s = s[abs(step) <= 1e-6 * abs(s)]
    else:
        s = roots(np.polyadd(loop.num, loop.den))
    if not s.size:
        raise PidlibError("No closed-loop pole was found: the loop has no dynamics.")
    pole = s[s.real.argmax()]
    return complex(pole.real, abs(pole.imag))


def _poles_on_the_right(loop: Loop, omega: Floats, instant: Floats, undo: Floats) -> int | None:
    """Count them along a path just left of the axis; None if one lies on the path itself."""
    identity, shift = np.eye(len(instant)), 1e-3 * omega[1]
    denominators = [np.array(g.den) for _, _, g in loop.process.elements()]
    denominators += [controller.polynomials()[1] for controller in loop.controllers]

    def path(omega: Floats) -> Complexes:
        return np.asarray((1j - 1e-9) * omega - shift)

    def log_characteristic(omega: Floats) -> Complexes:
        # The open-loop denominators cancel every pole, so that only closed-loop poles turn it.
        s = path(omega)
        total = np.log(np.linalg.det(identity + loop(s)))
        return np.asarray(total + sum(np.log(np.polyval(den, s)) for den in denominators))

    turned = _phase_change(log_characteristic, omega)
    if turned is None:
        return None
    # Beyond the last frequency, round to the positive real axis, the phase is known in closed form.
    s = path(omega[-1:])[0]
    turned -= np.angle(1 + np.linalg.eigvals(undo @ (loop(s) - instant))).sum()
    poles = np.concatenate([roots(den) for den in denominators])
    turned -= np.angle(s - poles).sum()
    return round(-turned / np.pi)


def _phase_change(log_of: Callable[[Floats], Complexes], omega: Floats) -> float | None:
    values = log_of(omega)
    for _ in range(60):
        change = np.diff(values)
        turn = (change.imag + np.pi) % (2 * np.pi) - np.pi
        coarse = ~(np.hypot(change.real, turn) < 1)
        if not coarse.any():
            return float(turn.sum())
        # Split the neighbours too: two close roots can turn a whole circle inside one interval.
        split = np.flatnonzero(np.convolve(coarse, [1, 1, 1])[1:-1])
        middle = (omega[split] + omega[split + 1]) / 2
        omega = np.insert(omega, split + 1, middle)
        values = np.insert(values, split + 1, log_of(middle))
        if omega.size > 2e6:
            break
    return None


def _spectral_radius(matrices: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return np.asarray(abs(matrices[..., 0, 0]))
    return np.asarray(abs(np.linalg.eigvals(matrices)).max(axis=-1))
