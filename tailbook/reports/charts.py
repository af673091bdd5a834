"""The palette, and figures as reproducible SVG."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from tailbook.reports.language import Language

INK = "#1c2733"
NAVY = "#16395c"
BLUE = "#5b8db8"
GREY = "#a9b4bf"
RULE = "#dfe4ea"
RED = "#b3261e"
# The text width of an A4 page, in inches.
WIDTH = 6.9

_STYLE = {
    "font.family": "DejaVu Sans",
    "font.size": 7.5,
    "text.color": INK,
    "text.parse_math": False,  # a name such as $x^2$ is text
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "ytick.left": False,
    "legend.frameon": False,
    "svg.fonttype": "path",  # independent of the host's fonts
    "svg.hashsalt": "tailbook",
}
# Matplotlib's style is global.
_DRAWING = threading.RLock()


@dataclass
class Chart:
    """`uri` holds the finished image once its `drawing` block ends."""

    figure: Figure
    axes: Axes
    uri: str = ""


@contextmanager
def drawing(height: float, width: float = WIDTH) -> Iterator[Chart]:
    with _DRAWING, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        figure = Figure(figsize=(width, height), layout="constrained")
        chart = Chart(figure, figure.subplots())
        yield chart
        svg = io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
        chart.uri = f"data:image/svg+xml;base64,{base64.b64encode(svg.getvalue()).decode()}"


def number_ticks(axis: Axis, language: Language) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: language.quantity(float(value))))


def date_ticks(axis: Axis, language: Language, first: date, last: date) -> None:
    """Plot dates as `date.toordinal()`. Labels come from the report's language."""
    months = range(first.year * 12 + first.month, last.year * 12 + last.month)
    starts = [date(month // 12, month % 12 + 1, 1) for month in months]
    if len(starts) >= 3:
        ticks, label = starts[:: -(-len(starts) // 7)], language.month
    else:
        days = range(first.toordinal(), last.toordinal() + 1, (last - first).days // 5 + 1)
        ticks, label = [date.fromordinal(day) for day in days], language.short_date
    axis.set_ticks([day.toordinal() for day in ticks], [label(day) for day in ticks])


def legend_on_top(chart: Chart, columns: int = 5) -> None:
    chart.figure.legend(loc="outside upper right", ncols=columns, handlelength=1.6, borderpad=0)
