"""matplotlib with one style, no screen, and no need of a writable home folder."""

import io
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from orbatch.base.clock import spoken_clock

# Without a writable cache folder matplotlib uses a temporary one, and would say so in cron's mail.
logging.getLogger("matplotlib").setLevel(logging.ERROR)

import matplotlib  # noqa: E402
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.lines import Line2D  # noqa: E402
from matplotlib.patches import Patch  # noqa: E402
from matplotlib.ticker import FuncFormatter, MultipleLocator, PercentFormatter  # noqa: E402

__all__ = [
    "COLOURS",
    "MARKERS",
    "Figure",
    "Line2D",
    "Patch",
    "clock_axis",
    "date_axis",
    "figure",
    "percent_axis",
    "rendered",
]

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers differ as well.
COLOURS = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#555555"
MARKERS = "o", "s", "^", "D", "v", "P", "X"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.parse_math": False,  # a $ in a user's text is a dollar
    "svg.fonttype": "none",
    "svg.hashsalt": "orbatch",  # the same figure gives the same bytes
}


@contextmanager
def figure(height: float, width: float = 9.5) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        yield Figure(figsize=(width, height), layout="constrained")


def rendered(chart: Figure, form: str) -> bytes:
    """`form` is "svg" or "png"."""
    data = io.BytesIO()
    # The browser draws the text, with its own fonts for whatever script matplotlib lacks.
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(action="ignore", category=UserWarning):
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type") if form == "svg" else ("Software",))
        chart.savefig(data, format=form, dpi=130, metadata=unsigned)
    return data.getvalue()


def clock_axis(axis: Any, most_ticks: int = 12) -> None:
    """Label an axis of minutes after midnight with clock times. Call it after plotting."""
    low, high = sorted(axis.get_view_interval())
    step = next((step for step in (5, 10, 15, 30, 60, 120, 240) if (high - low) / step <= most_ticks), 720)
    axis.set_major_locator(MultipleLocator(step))
    axis.set_major_formatter(FuncFormatter(lambda minutes, _: spoken_clock(minutes).replace(" ", "\n", 1)))


def date_axis(axis: Any) -> None:
    """Label an axis with days, and never with hours. Call it after plotting."""
    first, last = axis.get_data_interval()
    margin = max(2, (last - first) / 50)
    axis.axes.set_xlim(first - margin, last + margin)
    axis.set_major_locator(locator := AutoDateLocator(minticks=3))
    axis.set_major_formatter(ConciseDateFormatter(locator))


def percent_axis(axis: Any) -> None:
    axis.set_major_formatter(PercentFormatter(1, decimals=0))
