"""Figures over time, with bands over replicates."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...core.style import GREY, PALE, colour, lettered, panels, shortened, styled, tick
from ..analysis import measures as m
from .words import money_words

Lines = dict[str, xr.DataArray]


@styled
def time_series(results: xr.Dataset) -> Figure:
    """Landings, biomass, effort, catch rate, profit and anglers' catch rate, by year.

    Args:
        results: from `run` or `compare`. The first variant is drawn.
    """
    run = m.variant(results)
    catch_t = run["catch_t"].sum("species")
    effort = run["effort"]
    after = run["simulated"]
    landings: Lines = {"All sectors": catch_t.sum("sector")}
    status: Lines = {species: m.depletion(run, species) for species in m.names(run, "species")}
    wanted: list[tuple[str, str, Lines]] = [
        ("Landings", "t a year", landings),
        ("Biomass on 1 January", "share of unfished", status),
    ]
    if m.has(run, *m.FLEETS):
        fleets = run.isel(sector=run["sector_kind"].isin(m.FLEETS).to_numpy())
        days = {name: effort.sel(sector=name).where(after) for name in m.names(fleets, "sector")}
        rates = {
            name: 1000 * m.ratio(catch_t.sel(sector=name), each) for name, each in days.items()
        }
        profits = {name: run["profit"].sel(sector=name).where(after) for name in days}
        wanted += [
            ("Fleet effort", "days fished a year", days),
            ("Fleet catch rate", "kg a day", rates),
            (
                f"Fleet {money_words(run).profit}",
                f"{shortened(run['profit'].attrs['units'])} a year",
                profits,
            ),
        ]
    if m.has(run, "anglers"):
        kept_t = m.of_kind(catch_t, "anglers").where(after)
        landings["Anglers"] = kept_t
        per_trip = 1000 * m.ratio(kept_t, m.of_kind(effort, "anglers"))
        wanted.append(("Anglers' catch rate", "kg kept a trip", {"Anglers": per_trip}))
    figure, axes = panels(len(wanted), 2, 2.05)
    for k, (ax, (title, unit, lines)) in enumerate(zip(axes, wanted, strict=True)):
        shown = run if k < 2 else m.simulated(run)
        draw_lines(ax, shown, {name: line.sel(year=shown["year"]) for name, line in lines.items()})
        ax.set(title=lettered(k, title), ylabel=unit)
    as_status(axes[1])
    if not after.all():
        axes[1].annotate(
            "recorded catches", (0.02, 0.03), xycoords="axes fraction", color=GREY, size=7
        )
    return figure


@styled
def substock_figure(results: xr.Dataset) -> Figure:
    """Each substock's biomass on 1 January by year, as a share of unfished.

    Args:
        results: from `run` or `compare`. The first variant is drawn.
    """
    run = m.variant(results)
    status = m.depletion(run)
    count = run.sizes["substock"]
    figure, axes = panels(count, 2 if count == 4 else 3, 1.75 if count > 1 else 2.4, sharey=True)
    for k, (ax, name) in enumerate(zip(axes, m.names(run, "substock"), strict=True)):
        draw_lines(ax, run, {name: status.isel(substock=k)})
        as_status(ax)
        ax.set(
            title=lettered(k, shortened(name)),
            ylim=(0, 1.05 * max(1.0, m.over_replicates(status).high.max())),
        )
    figure.supylabel("biomass, share of unfished", size=8)
    return figure


def draw_lines(
    ax: Axes,
    run: xr.Dataset,
    lines: Lines,
    colours: tuple[Any, ...] = (),
    legend: bool = True,
    bands: int | None = None,
) -> None:
    """Medians by year; the first `bands` lines also get bands for 50% and 90% of replicates."""
    years = run["year"].to_numpy()
    handles = []
    for k, values in enumerate(lines.values()):
        shade = colours[k] if colours else colour(k)
        if bands is None or k < bands:
            for tail in (0.05, 0.25):
                band = m.over_replicates(values, tail)
                ax.fill_between(years, band.low, band.high, color=shade, alpha=0.15, linewidth=0)
        median = m.over_replicates(values).median
        marker = "o" if np.isfinite(median).sum() < 3 else ""
        handles += ax.plot(years, median, color=shade, marker=marker, markersize=3)
    if not run["simulated"].all():
        ax.axvspan(
            years[0] - 0.5, years[run["simulated"].to_numpy()][0] - 0.5, color=PALE, zorder=0
        )
    if legend and len(lines) > 1:
        ax.legend(handles, map(shortened, lines), handlelength=1.2, loc="best")
    if any((values < 0).any() for values in lines.values()):
        ax.axhline(0, color=GREY, linewidth=0.6)
    else:
        ax.set_ylim(bottom=0, auto=None)
    ax.set_xlim(years[0] - 0.5, years[-1] + 0.5)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.yaxis.set_major_formatter(FuncFormatter(tick))


def as_status(ax: Axes) -> None:
    """Show an axis as a percentage of unfished, with a dashed line at the depletion threshold."""
    ax.axhline(m.DEPLETED, color=GREY, linewidth=0.7, linestyle="--")
    ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
