"""Figures, tables and the papers' printed values: what the notebooks show."""

from pidlib.presentation.plots import plot_bode, plot_nyquist, plot_responses
from pidlib.presentation.replication import Replication
from pidlib.presentation.sliders import slider
from pidlib.presentation.style import legend, line_style, use_style
from pidlib.presentation.tables import performance, table

__all__ = [
    "Replication",
    "legend",
    "line_style",
    "performance",
    "plot_bode",
    "plot_nyquist",
    "plot_responses",
    "slider",
    "table",
    "use_style",
]
