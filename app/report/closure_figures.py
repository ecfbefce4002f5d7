"""Maps of what a variant changes, and the figure of where a closure's effort went."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from ...core.arrays import Floats
from ...core.style import GREY, INK, PALE, WIDTH_INCHES, colour, lettered, shortened, styled, tick
from ..analysis import measures as m
from ..analysis.displacement import displacement, displacement_maps, effort_by_distance
from ..analysis.effects import range_in
from .basemap import PER_AREA, Basemap
from .paired_figures import bars

PART_WORDS = {
    "edge": "to the edge",
    "elsewhere": "to other grounds",
    "other_months": "to other months",
    "poaching": "still inside",
    "other_gears": "to other gears",
    "steaming": "to steaming",
    "port": "left in port",
}
KEY_INCHES = 0.9
_LOWER_INCHES = 2.35
_RINGS = 12
"""Drawn outside the closure."""


@styled
def displacement_figure(
    results: xr.Dataset,
    variant: str,
    who: str = "fleets",
    tables: dict[str, pd.DataFrame] | None = None,
) -> Figure:
    """Where a closure's effort went: maps of the change, its parts, and effort against distance.

    The whiskers on the parts are their range over replicates.

    Args:
        results: from `compare`.
        variant: the name of a variant that closes cells.
        who: `"fleets"` or `"anglers"`.
        tables: the tables `displacement`, `displacement_maps` and `effort_by_distance` by name,
            if they are already computed.
    """
    cells, parts, profile = (
        _own(tables.get(of.__name__) if tables else of(results), variant, who)
        for of in (displacement_maps, displacement, effort_by_distance)
    )
    run = m.variant(results, variant)
    unit = "days" if who == "fleets" else "trips"
    base = Basemap(run)
    figure, maps = base.panels(2, KEY_INCHES, _LOWER_INCHES)
    changes = [
        1000 * cells[key].to_numpy() / run["cell_area_km2"].to_numpy()
        for key in ("difference", "desk_difference")
    ]
    for k, title in enumerate(("Simulated change in effort", "On the desk assumption")):
        change_map(base, maps[k], changes[k], changes, f"{unit} a year per {PER_AREA}")
        base.closures(maps[k])
        maps[k].set_title(lettered(k, title))
    size = np.tile(figure.get_size_inches(), 2)
    left, right = (
        figure.add_axes(tuple(np.array([x, 0.45, width, _LOWER_INCHES - 0.8]) / size))
        for x, width in ((1.05, 2.4), (WIDTH_INCHES / 2 + 0.65, 2.9))
    )
    _parts(left, parts, unit)
    _profile(right, profile, unit)
    return figure


@styled
def difference_map(results: xr.Dataset, variant: str, years: list[int]) -> Figure:
    """Maps of a variant minus the base: effort, and each species' biomass, per 1,000 km2.

    Args:
        results: from `compare`.
        variant: the name of the variant.
        years: the years over which effort is averaged. Biomass is on 1 January of the last.
    """
    runs = m.variant(results), m.variant(results, variant)
    kinds, unit = (m.FLEETS, "days") if m.has(results, *m.FLEETS) else (("anglers",), "trips")
    wanted = [("Change in effort", f"{unit} a year", [mean_effort(r, kinds, years) for r in runs])]
    for species in m.names(runs[0], "species"):
        if species in runs[1]["species"]:
            last = {"year": years[-1], "species": species}
            biomass = [m.replicate_mean(run["biomass_map_t"].sel(last)) for run in runs]
            wanted.append(
                (f"Change in {shortened(species, 16)} biomass, {years[-1]}", "t", biomass)
            )
    base = Basemap(runs[1])
    figure, axes = base.panels(len(wanted), KEY_INCHES)
    for k, (title, label, (before, after)) in enumerate(wanted):
        change = 1000 * (after.values - before.values) / runs[0]["cell_area_km2"].values
        change_map(base, axes[k], change, [change], f"{label} per {PER_AREA}")
        base.closures(axes[k])
        axes[k].set_title(lettered(k, title))
    return figure


def mean_effort(run: xr.Dataset, kinds: Sequence[str], years: Sequence[int]) -> xr.DataArray:
    """The yearly effort of some kinds of sector in each cell, over replicates and some years."""
    return m.of_kind(m.replicate_mean(run["effort_map"].sel(year=list(years))), *kinds).mean("year")


def _own(table: pd.DataFrame | None, variant: str, who: str) -> Any:
    if table is None or table.empty:
        return pd.DataFrame()
    return table.loc[(table["variant"] == variant) & (table["who"] == who)]


def change_map(
    base: Basemap, ax: Axes, values: Floats, scaled_with: list[Floats], label: str
) -> None:
    """Red for more and blue for less."""
    top = max(float(np.abs(one).max()) for one in scaled_with) or 1.0
    image = base.draw(ax, values, closures=False, cmap="RdBu_r", vmin=-top, vmax=top)
    base.colour_bar(ax, image, label, format=FuncFormatter(tick))


def _parts(ax: Axes, parts: Any, unit: str) -> None:
    whole = parts.iloc[0]
    rows = parts.iloc[1:]
    rows = rows.loc[(rows["share"].abs() > 1e-6) | ~rows["part"].isin(["poaching", "steaming"])]
    labels = [PART_WORDS[part] for part in rows["part"]]
    shades = [colour(1) if part not in ("steaming", "port") else "#999999" for part in rows["part"]]
    lows, highs = range_in(rows, "share").ends()
    bars(ax, labels, rows["share"], lows, highs, shades)
    for y, (share, high) in enumerate(zip(rows["share"], highs, strict=True)):
        label = f"{round(100 * share)}%".replace("-", "\N{MINUS SIGN}")
        ax.annotate(
            label,
            (np.nanmax([share, high, 0]), y),
            (3, 0),
            textcoords="offset points",
            va="center",
            size=7.5,
        )
    ax.margins(x=0.15)
    ax.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    ax.set(
        title=lettered(2, "Where it went"),
        xlabel=f"share of the {whole['effort']:,.0f} {unit} a year shut out",
    )


def _profile(ax: Axes, profile: Any, unit: str) -> None:
    ax.set_title(lettered(3, "Effort against distance, while closed"))
    if profile.empty:
        ax.text(
            0.5,
            0.5,
            "The whole sea closes, so there is no boundary.",
            ha="center",
            color=GREY,
            transform=ax.transAxes,
        )
        ax.set_axis_off()
        return
    profile = profile.loc[profile["distance_km"] < 2 * _RINGS * profile["distance_km"].abs().min()]
    km = profile["distance_km"].to_numpy()
    ax.axvspan(km.min() - np.abs(km).min(), 0, color=PALE, zorder=0)
    lines = ax.plot(km, profile["base"], color=INK, marker="o", markersize=2)
    for side in (km < 0, km > 0):
        own = profile.loc[side]
        ax.fill_between(
            km[side],
            own["base"] + own["low"],
            own["base"] + own["high"],
            where=own["value"] > 0,
            color=colour(1),
            alpha=0.25,
            linewidth=0,
        )
        lines[1:] = ax.plot(km[side], own["value"], color=colour(1), marker="o", markersize=2)
    ax.legend(lines, ["base", "variant"], handlelength=1.2)
    ax.set(xlabel="km from the boundary; grey is inside", ylabel=f"{unit} a year per {PER_AREA}")
    ax.set_xlim(left=km.min() - np.abs(km).min())
    ax.set_ylim(bottom=0)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(FuncFormatter(tick))
