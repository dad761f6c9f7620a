"""The time-domain specification: bounds that an output should stay between."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pidlib import checks
from pidlib.checks import Floats
from pidlib.errors import PidlibError


@dataclass(frozen=True, init=False, repr=False)
class Envelope:
    """Bounds on an output that change in stages, with time counted from the trigger.

    A servo envelope is drawn for a unit step from 0 to 1. A load envelope is drawn around 0, in the
    unit of the output, for a load that pushes the output up.

    Parameters
    ----------
    *stages : (until, lower, upper)
        The last `until` is the length of the window.

    Examples
    --------
    >>> load = Envelope((30, -0.2, 0.2), (75, -0.03, 0.03))
    >>> load.window, load.bounds(np.array([0, 29, 30]))[1].tolist()
    (75.0, [0.2, 0.2, 0.03])
    """

    until: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __init__(self, *stages: Sequence[float]) -> None:
        rows = [checks.vector(f"stages[{i}]", stage).tolist() for i, stage in enumerate(stages)]
        if {len(row) for row in rows} != {3}:
            raise PidlibError(
                "An envelope needs one or more stages (until, lower, upper), as in "
                "Envelope((30, -0.2, 0.2), (75, -0.03, 0.03))."
            )
        until, lower, upper = zip(*rows, strict=True)
        if (np.diff(until, prepend=0) <= 0).any():
            raise PidlibError(f"The stages must end at positive, increasing times, not {until}.")
        for end, low, high in rows:
            if low >= high:
                raise PidlibError(
                    f"The envelope is empty in the stage until {end:g}: lower ({low:g}) must be "
                    f"below upper ({high:g})."
                )
        vars(self).update(until=until, lower=lower, upper=upper)

    def __repr__(self) -> str:
        stages = zip(self.until, self.lower, self.upper, strict=True)
        return f"Envelope({', '.join('({:g}, {:g}, {:g})'.format(*each) for each in stages)})"

    @property
    def window(self) -> float:
        """How long the envelope applies."""
        return self.until[-1]

    def bounds(self, age: Floats) -> Floats:
        """The lower and the upper bound at these times. The last stage holds past the window."""
        stage = np.searchsorted(self.until[:-1], age * (1 + 1e-9), side="right")
        return np.array([self.lower, self.upper])[:, stage]

    def scaled(self, factor: float, shift: float = 0.0) -> "Envelope":
        """Multiply the bounds by `factor`, which turns them over if negative, and add `shift`."""
        edges = np.sort(factor * np.array([self.lower, self.upper]) + shift, axis=0)
        return Envelope(*zip(self.until, *edges, strict=True))

    def mirrored(self) -> "Envelope":
        """The same upper bound, with its mirror image as the lower."""
        return Envelope(*((t, -high, high) for t, high in zip(self.until, self.upper, strict=True)))
