"""A process with several inputs and as many outputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pidlib import checks
from pidlib.checks import Complexes, Floats
from pidlib.errors import PidlibError
from pidlib.models.process import MARGINAL_DAMPING, Process, as_process

if TYPE_CHECKING:
    import control


@dataclass(frozen=True, init=False, repr=False)
class ProcessMatrix:
    """A square matrix of processes: ``g[i, j]`` leads from input j to output i.

    Loop i pairs input i with output i. Call the matrix with ``s`` to evaluate it.

    Parameters
    ----------
    rows : sequence of sequences
        The elements, row by row. A number stands for a plain gain, so 0 is no coupling.

    Examples
    --------
    >>> from pidlib import fopdt
    >>> g = ProcessMatrix([[fopdt(2, 5, 1), 0], [fopdt(1, 4, 2), fopdt(3, 6, 1)]])
    >>> g.size, g.gain.tolist()
    (2, [[2.0, 0.0], [1.0, 3.0]])
    """

    rows: tuple[tuple[Process, ...], ...]

    def __init__(self, rows: Sequence[Sequence[Process | float]]) -> None:
        try:
            lengths = [len(row) for row in rows]
        except TypeError:
            raise PidlibError("rows must be a list of lists: [[g11, g12], [g21, g22]].") from None
        if set(lengths) != {len(lengths)}:
            raise PidlibError(
                f"rows must form a square matrix, but there are {len(lengths)} rows of lengths "
                f"{lengths}. Write 0 where an input does not reach an output."
            )
        elements = tuple(
            tuple(as_element(value, f"rows[{i}][{j}]") for j, value in enumerate(row))
            for i, row in enumerate(rows)
        )
        object.__setattr__(self, "rows", elements)

    def __repr__(self) -> str:
        return "ProcessMatrix([\n" + "".join(f"    {list(row)},\n" for row in self.rows) + "])"

    def __getitem__(self, index: tuple[int, int]) -> Process:
        return self.rows[index[0]][index[1]]

    def __call__(self, s: ArrayLike) -> Complexes:
        values = np.array([[element(s) for element in row] for row in self.rows])
        return np.moveaxis(values, (0, 1), (-2, -1))

    @property
    def size(self) -> int:
        """The number of loops."""
        return len(self.rows)

    @property
    def gain(self) -> Floats:
        """The matrix of steady-state gains."""
        return np.array([[element.gain for element in row] for row in self.rows])

    def elements(self) -> Iterator[tuple[int, int, Process]]:
        """Each non-zero element, as (output, input, process)."""
        for i, row in enumerate(self.rows):
            yield from ((i, j, element) for j, element in enumerate(row) if any(element.num))

    @staticmethod
    def from_control(system: "control.LTI", delay: ArrayLike = 0.0) -> "ProcessMatrix":
        """Add dead times, one for all elements or a matrix of them, to a python-control system."""
        shape = (getattr(system, "noutputs", 0), getattr(system, "ninputs", 0))
        if not all(shape):
            raise PidlibError(f"system must be a python-control system, not {system!r}.")
        if np.shape(delay) not in ((), shape):
            raise PidlibError(f"delay must be a number or have shape {shape}: {np.shape(delay)}.")
        return ProcessMatrix(
            [
                [Process.from_control(system[i, j], value) for j, value in enumerate(row)]
                for i, row in enumerate(np.broadcast_to(delay, shape))
            ]
        )

    def to_control(self, pade: int | None = None) -> "control.TransferFunction":
        """Convert to python-control; `pade` is as in `Process.to_control`."""
        import control

        return control.combine_tf([[g.to_control(pade) for g in row] for row in self.rows])


def as_element(value: object, name: str) -> Process:
    """A process, or a number taken as a plain gain."""
    if isinstance(value, int | float | np.number):
        return Process([checks.number(name, value)], [1])
    return as_process(value, name)


def as_matrix(process: object) -> ProcessMatrix:
    """View a single process as a 1 x 1 matrix, so that one code path serves both."""
    return process if isinstance(process, ProcessMatrix) else ProcessMatrix([[as_process(process)]])


def surplus_poles(matrix: ProcessMatrix) -> list[complex]:
    """The copies of unstable poles and integrators that the elements list but the plant lacks.

    A tank fed by two pumps has one integrator, though two elements show it. The true multiplicity
    of a pole is the rank of the Hankel matrix of the Laurent coefficients around it.
    """
    if matrix.size == 1:
        return []
    owned = [(pole, (i, j)) for i, j, g in matrix.elements() for pole in g.poles]
    poles = np.array([pole for pole, _ in owned])
    longest = max((g.delay for _, _, g in matrix.elements()), default=0.0)
    surplus: list[complex] = []
    pending = poles.real >= -MARGINAL_DAMPING * abs(poles)
    while pending.any():
        centre = poles[pending.argmax()]
        near = abs(poles - centre) <= 1e-6 * abs(centre)
        pending &= ~near
        if len({owned[k][1] for k in np.flatnonzero(near)}) > 1:
            gaps = [*abs(poles[~near] - centre), *([1 / longest] if longest else [])]
            zeros = [zero for _, _, g in matrix.elements() for zero in g.zeros]
            radius = 0.3 * min(gaps or [abs(z - centre) for z in zeros if z != centre] or [1.0])
            copies = int(near.sum())
            surplus += [complex(centre)] * (copies - _multiplicity(matrix, centre, radius, copies))
    return surplus


def _multiplicity(matrix: ProcessMatrix, pole: complex, radius: float, most: int) -> int:
    circle = np.exp(2j * np.pi * np.arange(64) / 64)
    values = matrix(pole + radius * circle)
    for axes in ((0, 1), (0, 2)):  # take out the units of the inputs and of the outputs
        values = values / np.maximum(abs(values).max(axis=axes, keepdims=True), 1e-300)
    laurent = np.fft.ifft(values, axis=0)[1:]
    hankel = np.block([[laurent[i + j] for j in range(most)] for i in range(most)])
    return int(np.linalg.matrix_rank(hankel, tol=1e-9))
