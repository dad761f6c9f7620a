"""A Schemdraw drawing on a Matplotlib figure, so that diagrams show like any other figure."""

from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.pyplot as plt
import schemdraw

BLOCK_FILL = "#E8F1F8"


@contextmanager
def canvas(width: float = 7.2, height: float = 2.4) -> Iterator[schemdraw.Drawing]:
    """Draw the elements made in the ``with`` block on a new figure of this size in inches."""
    axes = plt.subplots(figsize=(width, height))[1]
    with schemdraw.Drawing(canvas=axes, show=False, fontsize=11, lw=1.3) as drawing:
        yield drawing
    axes.set_aspect("equal")
    axes.axis("off")
