"""The look that all figures share: journal width, and colours safe for the colour-blind."""

import functools
import io
import math
import string
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

WIDTH_INCHES = 7.5
DOTS_PER_INCH = 220
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")  # Okabe-Ito
INK = "#222222"
GREY = "#6b6b6b"
PALE = "#f1f1f1"

_SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or each drawing first measures every tick, to place the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "lines.linewidth": 1.3,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "text.parse_math": False,  # a $ in a name or a currency is just a $
    "text.usetex": False,
}

_EAST_ASIAN_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Noto Sans SC", "Source Han Sans SC"),
    *("WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "Droid Sans Fallback", "IPAGothic"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "PingFang SC", "Arial Unicode MS"),
)

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _fallback_fonts() -> list[str]:
    """The installed fonts for Chinese, Japanese and Korean, which Matplotlib's own lack."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    wanted = (name for name in _EAST_ASIAN_FONTS if name in installed)
    return [name for name in wanted if name not in matplotlib.rcParams["font.family"]]


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run a drawing function in the house style, leaving the user's own settings alone."""

    @functools.wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        fonts: Any = {"font.family": [*matplotlib.rcParams["font.family"], *_fallback_fonts()]}
        with matplotlib.rc_context(_SETTINGS | fonts), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            return draw(*args, **kwargs)

    return in_style


def colour(index: int) -> str:
    """The colour of a series, repeating after seven."""
    return COLOURS[index % len(COLOURS)]


def panels(
    count: int, columns: int, height_inches: float, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels, in rows of `columns`.

    Args:
        count: The number of panels.
        columns: The most panels in a row.
        height_inches: The height of each row.
        shared: `sharex` and `sharey`, as matplotlib takes them.
    """
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    layout = ConstrainedLayoutEngine(w_pad=0.07, h_pad=0.06)
    figure = Figure(figsize=(WIDTH_INCHES, rows * height_inches), layout=layout)
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def lettered(index: int, title: str) -> str:
    """A panel's title, as a caption can refer to it."""
    return f"({string.ascii_lowercase[index % 26]}) {shortened(title, 48)}"


def tick(value: float, _: Any) -> str:
    """A tick's label, with thousands marks and a true minus sign."""
    return f"{value:,.10g}".replace("-", "\N{MINUS SIGN}")


def shortened(text: str, most: int = 24) -> str:
    """Text cut to `most` characters, with an ellipsis if any are lost."""
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


@styled
def png(figure: Figure) -> bytes:
    """A figure at print resolution."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    return buffer.getvalue()
