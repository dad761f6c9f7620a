"""What a notebook needs to show its results, in one import. It loads Matplotlib and Plotly."""

from pidlib.presentation.plots import plot_bode, plot_nyquist, plot_responses
from pidlib.presentation.replication import Replication
from pidlib.presentation.sliders import slider
from pidlib.presentation.style import legend, line_style, use_style
from pidlib.presentation.tables import claims, multiloop_performance, performance, table

__all__ = [
    "Replication",
    "claims",
    "legend",
    "line_style",
    "multiloop_performance",
    "performance",
    "plot_bode",
    "plot_nyquist",
    "plot_responses",
    "slider",
    "table",
    "use_style",
]
