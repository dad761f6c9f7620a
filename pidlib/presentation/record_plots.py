"""A record with its fits, and the loops of a comparison."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import NDArray

from pidlib.checks import Floats
from pidlib.identification.fits import Fit
from pidlib.identification.record import Record, as_record
from pidlib.presentation.style import BLACK, GUIDE, STYLE, legend, line_style

if TYPE_CHECKING:
    from pidlib.presentation.comparison import Comparison, Trial

MEASURED: dict[str, Any] = {"color": "#b0b0b0", "linestyle": "none", "marker": ".", "markersize": 6}
_STRETCHES = 2000


@mpl.rc_context(STYLE)
def plot_record(record: Record, fits: Mapping[str, Fit] | None = None) -> Figure:
    """Draw the output above the input; with `fits`, also each fit and its residuals."""
    heights = [3, 1.3, 1] if fits else [3, 1]
    figure, axes = plt.subplots(
        len(heights), sharex=True, height_ratios=heights, figsize=(7.2, 1 + 0.8 * sum(heights))
    )
    _draw_record(as_record(record), fits or {}, axes)
    if fits:
        legend(figure)
    return figure


@mpl.rc_context(STYLE)
def plot_loops(comparison: "Comparison") -> Figure:
    """Draw the responses of the stable loops to a set-point step and to a load."""
    figure = plt.figure(figsize=(8.4, 5.6))
    _draw_loops(comparison, figure)
    return figure


@mpl.rc_context(STYLE)
def plot_comparison(comparison: "Comparison") -> Figure:
    """Draw the fits over the record, if there is one, above the responses of the stable loops."""
    found = comparison.findings
    if found is None:
        return plot_loops(comparison)
    figure = plt.figure(figsize=(9, 9.8))
    top, bottom = np.ravel(cast(Any, figure.subfigures(2, height_ratios=[4.3, 5.5])))
    axes = top.subplots(3, sharex=True, height_ratios=[3, 1.3, 1])
    _draw_record(found.first.record, {"one lag": found.first, "two lags": found.second}, axes)
    top.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    _draw_loops(comparison, bottom)
    return figure


def _draw_record(record: Record, fits: Mapping[str, Fit], axes: Sequence[Axes]) -> None:
    shown = _extremes(record.y)
    t = record.t[shown]
    axes[0].plot(t, record.y[shown], label="record", **(MEASURED if fits else {"linewidth": 1.0}))
    for index, (label, fit) in enumerate(fits.items()):
        style = line_style(label, index)
        axes[0].plot(t, fit.predicted[shown], **style)
        axes[1].plot(t, fit.residuals[shown], linewidth=0.8, **style)
    if fits:
        axes[1].axhline(0, **GUIDE)
        axes[1].set_ylabel("Residual")
    shown = _extremes(record.u)
    t, u = np.r_[record.t[0], record.t[shown]], np.r_[record.input_before, record.u[shown]]
    axes[-1].plot(t, u, drawstyle="steps-post", color=BLACK, linewidth=1.2)
    axes[-1].margins(y=0.15)

    time, input_, output = (name if len(name) <= 40 else name[:37] + "..." for name in record.names)
    if record.time_unit and not time.rstrip(")]").endswith(record.time_unit):
        time += f" ({record.time_unit})"
    axes[0].set_ylabel(output, parse_math=False)
    axes[-1].set_ylabel(input_, parse_math=False)
    axes[-1].set_xlabel(time, parse_math=False)


def _extremes(values: Floats) -> NDArray[np.intp]:
    """Enough samples to draw a long signal as it is: the lowest and highest of each stretch."""
    length = max(values.size // _STRETCHES, 1)
    starts = np.arange(0, values.size - length + 1, length)
    stretches = values[: starts.size * length].reshape(-1, length)
    ends = [0, values.size - 1]
    return np.unique(np.r_[starts + stretches.argmin(1), starts + stretches.argmax(1), ends])


def _draw_loops(comparison: "Comparison", figure: Figure | SubFigure) -> None:
    grid = figure.subplots(2, 2, sharex="col")
    unit = comparison.time_unit
    trials = [trial for trial in comparison.trials.values() if trial.setpoint and trial.load]
    for column, (name, title) in enumerate((("setpoint", "set-point"), ("load", "load"))):
        output, input_ = grid[:, column]
        for index, trial in enumerate(trials):
            run, style = getattr(trial, name), _style(trial, comparison, index)
            output.plot(run.t, run.y, **style)
            input_.plot(run.t, run.u, **style)
        output.axhline(1 - column, **GUIDE)
        output.set(title=f"Unit {title} step", ylabel="Change of output")
        input_.set(xlabel=f"Time ({unit})" if unit else "Time", ylabel="Change of input")
        if trials:
            ends = [getattr(trial, name).metrics().settling_time for trial in trials]
            output.set_xlim(0, 1.2 * np.median(ends) or None)
    if trials:
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    if trials and comparison.kind == "pid":  # the derivative's kick would flatten all the rest
        runs = [(t.setpoint, 4 * t.controller.filter_time) for t in trials if t.setpoint]
        after = np.concatenate([[0], *(run.u[run.t >= kick] for run, kick in runs)])
        grid[1, 0].set_ylim(
            np.array([after.min(), after.max()]) + np.ptp(after) * np.r_[-0.05, 0.1]
        )


def _style(trial: "Trial", comparison: "Comparison", index: int) -> dict[str, Any]:
    best = trial is comparison.recommended
    style = line_style(trial.rule + " (recommended)" * best, index)
    return style | {"linewidth": 2.4 if best else 1.3, "zorder": 2 + best}
