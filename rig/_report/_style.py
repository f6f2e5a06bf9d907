"""How every figure looks."""

import io
import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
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
    "axes.linewidth": 0.6,
    "axes.titlesize": 7,
    "font.size": 7,
    "image.cmap": "viridis",
    "legend.fontsize": 6,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3,
    "pdf.fonttype": 42,  # TrueType, which journals ask for and editors can change.
    "savefig.dpi": 300,
    "svg.fonttype": "none",
    "svg.image_inline": True,
    "text.parse_math": False,  # A fish may be called "$5_a$".
    "text.usetex": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}
# For names in scripts that matplotlib's own font lacks: those of Windows, macOS and Linux.
_FALLBACK_FONTS = ("Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS", "Noto Sans CJK JP")
# matplotlib's settings are global, and the window makes reports on threads.
_LOCK = threading.RLock()


@contextmanager
def style() -> Iterator[None]:
    """Figures made and saved inside this take the house style."""
    import matplotlib
    from matplotlib.font_manager import get_font_names
    from matplotlib.rcsetup import cycler

    fonts = ["sans-serif", *sorted({*_FALLBACK_FONTS} & {*get_font_names()})]
    rc = _RC | {"axes.prop_cycle": cycler(color=COLOURS), "font.family": fonts}
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # It remarks on every font it embeds.
    with _LOCK, matplotlib.rc_context(rc), warnings.catch_warnings():
        # Text stays text in the SVG, so the viewer's fonts supply what matplotlib's lack.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not")
        yield


def save_figure(figure: "Figure", folder: Path, name: str) -> str:
    """Writes NAME.png and NAME.pdf, and returns the SVG.

    The same figure always gives the same text, with ids that no other figure has.
    """
    import matplotlib

    _plain_log_ticks(figure)
    # Laid out once, and not for each format, which would double the time.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(folder / f"{name}.png", pil_kwargs={"compress_level": 1})
    figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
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
