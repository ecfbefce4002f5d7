"""The figure of a variant's answer: one map, and its main effects with their ranges."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...core.arrays import Flags
from ...core.style import GREY, INK, PALE, WIDTH_INCHES, colour, shortened, styled, tick
from ..analysis import measures as m
from ..analysis.effects import loss_direction, range_in
from ..analysis.tables import leading_differences
from .basemap import PER_AREA, Basemap
from .closure_figures import change_map, mean_effort
from .comparison_summary import Tables, years_of
from .findings import Outlook, main_effects, outlook, share_of_base
from .range_words import effect_range, range_name
from .words import MoneyWords, capitalised, measure_words, money_words, signed

_MAP_INCHES = 2.55
_CHART_INCHES = 1.75
_ROW_INCHES = 0.34
_ABOVE_INCHES = 0.3
_BELOW_INCHES = 0.45
_LEAST_AXIS_SHARE = 0.05
_MARGIN = 1.08
_PLAIN = {"facecolor": "white", "linewidth": 0, "pad": 1}


@styled
def answer_figure(results: xr.Dataset, variant: str, tables: Tables | None = None) -> Figure:
    """A map of a variant's change in effort, beside its main effects as shares of the base.

    The map zooms to any place that the variant closes. The chart's scale is the same for all the
    variants. A bar is the range over replicates, and a dot is the mean.

    Args:
        results: from `compare`.
        variant: the name of the variant.
        tables: the table `differences` by name, if it is already computed.
    """
    run = m.variant(results, variant)
    tables = tables or {"differences": leading_differences(results)}
    rows = main_effects(tables, variant)
    base = Basemap(run, _newly_closed(m.variant(results), run))
    map_height = min(_MAP_INCHES * base.tallness, _MAP_INCHES) if "effort_map" in run else 0.0
    height = max(map_height, _ROW_INCHES * len(rows))
    size = np.array([WIDTH_INCHES, _ABOVE_INCHES + height + _BELOW_INCHES])
    figure = Figure(figsize=tuple(size))

    def panel(left: float, width: float, own_height: float) -> Axes:
        bottom = _BELOW_INCHES + height - own_height
        return figure.add_axes(
            tuple(np.array([left, bottom, width, own_height]) / np.tile(size, 2))
        )

    if map_height:
        ax = panel(0.5, map_height / base.tallness, max(map_height, 1.3))
        _effort_map(ax, base, results, variant, rows[0])
    width = _CHART_INCHES if map_height else 2.5 * _CHART_INCHES
    chart = panel(WIDTH_INCHES - width - 0.15, width, height)
    _effects_chart(chart, rows, money_words(results), _largest_share(results, tables))
    count = results.sizes["replicate"]
    chart.set_title(f"Effect: mean and {range_name(count)}" if count > 1 else "Effect", loc="right")
    return figure


def _newly_closed(base: xr.Dataset, run: xr.Dataset) -> Flags | None:
    """The cells of the closures that only the variant has; None if there are none."""
    old = {share.tobytes() for share in base["closed"].to_numpy()}
    new = [share > 0 for share in run["closed"].to_numpy() if share.tobytes() not in old]
    return np.any(new, axis=0) if np.any(new) else None


def _effort_map(ax: Axes, base: Basemap, results: xr.Dataset, variant: str, row: Any) -> None:
    kinds, unit = (m.FLEETS, "days") if m.has(results, *m.FLEETS) else (("anglers",), "trips")
    years = range(row.first_year, row.last_year + 1)
    before, after = (
        mean_effort(m.variant(results, name), kinds, years).to_numpy() for name in (None, variant)
    )
    change = 1000 * (after - before) / base.places["cell_area_km2"].to_numpy()
    change_map(base, ax, change, [change], f"{unit} a year per {PER_AREA}")
    base.closures(ax)
    ax.set_title(f"Change in effort, {years_of(row)}")


def _largest_share(results: xr.Dataset, tables: Tables) -> float:
    """The largest effect of any variant, as a share of the base."""
    shares = [
        abs(share_of_base(row, float(end)))
        for name in m.names(results, "variant")[1:]
        for row in main_effects(tables, name)
        for end in range_in(row).ends()
    ]
    return float(np.nanmax([*shares, _LEAST_AXIS_SHARE]))


def _effects_chart(ax: Axes, rows: list[Any], money: MoneyWords, largest: float) -> None:
    for y, row in enumerate(rows):
        words, unit, write = measure_words(row, money)
        amounts = f"{effect_range(row, write)} {'points' if row.measure in m.SHARES else unit}"
        beside: Any = {"transform": ax.get_yaxis_transform(), "ha": "right"}
        ax.text(-0.03, y, shortened(capitalised(words), 30), va="bottom", size=8, **beside)
        ax.text(-0.03, y + 0.06, shortened(amounts, 38), va="top", size=6.5, color=GREY, **beside)
        if row.base > 0:
            _range_bar(ax, y, row, _MARGIN * largest)
        else:
            note = f"{'up' if row.difference > 0 else 'down'}, from {signed(row.base, write)}"
            ax.text(0, y, note, ha="center", va="center", size=7, color=_shade(row), bbox=_PLAIN)
    ax.axvline(0, color=GREY, linewidth=0.6, zorder=0.8)
    ax.grid(axis="x", color=PALE, linewidth=0.8)
    ax.set(axisbelow=True, yticks=[], xlabel="change, % of the base's mean")
    ax.set(xlim=100 * _MARGIN * largest * np.array([-1, 1]), ylim=(len(rows) - 0.5, -0.5))
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], symmetric=True))
    ax.xaxis.set_major_formatter(FuncFormatter(tick))


def _range_bar(ax: Axes, y: int, row: Any, edge: float) -> None:
    """The range and the mean as percentages. An arrowhead shows that it goes on past an edge."""
    low, high = (100 * float(end) / row.base for end in range_in(row).ends())
    ax.barh(y, high - low, 0.42, low, color=_shade(row), linewidth=0)
    ax.plot(100 * row.difference / row.base, y, "o", color=INK, markersize=3)
    for side, end, marker in ((-1, low, "<"), (1, high, ">")):
        if side * end > 100 * edge:
            ax.plot(side * 97 * edge, y, marker, color=INK, markersize=4)


def _shade(row: Any) -> str:
    """Orange for a loss, blue for a gain, and grey if it is unclear or a matter of view."""
    direction = loss_direction(row.measure)
    if not direction or outlook(row) not in (Outlook.FIRM, Outlook.LIKELY):
        return "#a5a5a5"
    return colour(1) if direction * row.difference > 0 else colour(0)
