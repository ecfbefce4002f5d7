"""Figures over time, with bands over replicates."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ...abm import select_variant
from ..analysis import measures as m
from .style import GREY, INK, PALE, colour, lettered, panels, shortened, styled, tick

Lines = dict[str, xr.DataArray]


@styled
def time_series(results: xr.Dataset) -> Figure:
    """Landings, biomass, effort, catch rate, profit and anglers' catch rate, by year."""
    run = select_variant(results)
    catch_t, effort, after = run["catch_t"].sum("species"), run["effort"], run["simulated"]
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
            ("Fleet profit", f"{shortened(run['profit'].attrs['units'])} a year", profits),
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
    """Each substock's biomass as a share of unfished."""
    run = select_variant(results)
    status, count = m.depletion(run), run.sizes["substock"]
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


@styled
def tagging_figure(results: xr.Dataset, programme: str) -> Figure:
    """A tagging programme's estimate of the harvest rate, against the true rate."""
    run = select_variant(results)
    estimated, true = m.tag_pairs(run, programme)
    areas, years = m.names(run, "area"), m.simulated(run)
    figure, (scatter, *by_area) = panels(1 + len(areas), 2, 2.5)
    top = 1.05 * max(float(estimated.max()), float(true.max()), 0.01)
    scatter.plot([0, top], [0, top], color=INK, linewidth=0.7, zorder=3)
    dots = []
    for k, (area, ax) in enumerate(zip(areas, by_area, strict=True)):
        x, y = (values.isel(area=k).to_numpy().ravel() for values in (true, estimated))
        dots.append(
            scatter.scatter(x, y, s=6, color=colour(k), alpha=0.45, linewidths=0, rasterized=True)
        )
        lines = {"True": true.isel(area=k), "Estimated": estimated.isel(area=k)}
        draw_lines(ax, years, lines, colours=(INK, colour(k)))
        ax.set(
            title=lettered(k + 1, _area_title(area, areas)), ylabel="harvest rate", ylim=(0, top)
        )
    if len(areas) > 1:
        scatter.legend(
            dots, map(shortened, areas), markerscale=2, handletextpad=0.1, loc="upper left"
        )
    scatter.set(
        title=lettered(0, "Every area, year and replicate"),
        xlabel="true harvest rate",
        ylabel="estimated harvest rate",
        xlim=(0, top),
        ylim=(0, top),
    )
    return figure


@styled
def control_figure(results: xr.Dataset, policy: str) -> Figure:
    """The days that an effort control allowed in each area, and the days fished."""
    years = m.simulated(select_variant(results)).sel(control=policy)
    areas = m.names(years, "area")
    fished = (years["area_effort"] * years["controlled"]).sum("sector")
    figure, axes = panels(len(areas), 3, 2.3, sharey=True)
    for k, (area, ax) in enumerate(zip(areas, axes, strict=True)):
        lines = {
            "Fished": fished,
            "Allowed": years["allowed_days"],
            "By tags alone": years["target_days"],
        }
        draw_lines(
            ax,
            years,
            {name: line.isel(area=k) for name, line in lines.items()},
            legend=k == 0,
            bands=2,
        )
        ax.set_title(lettered(k, _area_title(area, areas)))
    highest = np.nanmax(
        [fished.max(), np.nan_to_num(m.over_replicates(years["target_days"]).median).max()]
    )
    axes[0].set_ylim(0, 1.35 * max(float(highest), 1.0))
    figure.supylabel("days a year", size=8)
    return figure


def _area_title(area: str, areas: list[str]) -> str:
    return shortened(area) if len(areas) > 1 else "The whole sea"


def draw_lines(
    ax: Axes,
    run: xr.Dataset,
    lines: Lines,
    colours: tuple[Any, ...] = (),
    legend: bool = True,
    bands: int | None = None,
) -> None:
    """Medians by year; the first `bands` lines also get bands for 50% and 90% of replicates."""
    years, handles = run["year"].to_numpy(), []
    for k, values in enumerate(lines.values()):
        shade = colours[k] if colours else colour(k)
        for tail in (0.05, 0.25) if bands is None or k < bands else ():
            low, _, high = m.over_replicates(values, tail)
            ax.fill_between(years, low, high, color=shade, alpha=0.15, linewidth=0)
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
    ax.axhline(m.DEPLETED, color=GREY, linewidth=0.7, linestyle="--")
    ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
