"""How every figure looks."""

import io
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct in the common kinds of colour blindness:
# blue, vermilion, green, purple, orange, sky blue, black.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#999999"

_RC: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.family": "sans-serif",
    "font.size": 9,
    "image.cmap": "viridis",
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "savefig.dpi": 200,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "text.parse_math": False,  # A fish may be called "$5_a$".
    "text.usetex": False,
}
# matplotlib's settings are global, and the window makes reports on threads.
_LOCK = threading.RLock()


@contextmanager
def style() -> Iterator[None]:
    """Figures made and saved inside this take the house style."""
    import matplotlib
    from matplotlib.rcsetup import cycler

    rc = _RC | {"axes.prop_cycle": cycler(color=COLOURS)}
    with _LOCK, matplotlib.rc_context(rc), warnings.catch_warnings():
        # Text stays text in the SVG, so the viewer's fonts supply what matplotlib's lack.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def to_svg(figure: "Figure", name: str) -> str:
    """The same figure always gives the same text, with ids that no other figure has."""
    import matplotlib

    _plain_log_ticks(figure)
    text = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": name}):
        figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return re.sub(r'<g id="[^"]*"|[\x00-\x08\x0b-\x1f]', _without_id, text.getvalue())


def _without_id(match: re.Match[str]) -> str:
    return "<g" if match[0].startswith("<") else ""


def _plain_log_ticks(figure: "Figure") -> None:
    """The default labels of a log axis are mathtext, which is switched off."""
    from matplotlib.ticker import FuncFormatter, LogFormatterMathtext, LogLocator, NullFormatter

    label = FuncFormatter(lambda value, _: f"{value:g}")
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter(label)
                axis.set_minor_formatter(NullFormatter())
                low, high = sorted(axis.get_view_interval())
                if axis.get_scale() == "log" and high < 100 * low:
                    steps = (1, 2, 5) if high > 5 * low else range(1, 10)
                    axis.set_major_locator(LogLocator(subs=tuple(steps)))
