"""The report's section on serial depletion."""

from collections.abc import Iterator

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...core.style import INK, colour, lettered, panels, shortened, styled
from ..analysis import measures as m
from ..analysis.depletion import CORE_SHARE, fishing_front, unit_status
from .document import Block, Cell, TableBlock, Text, figure_block
from .scenario_notes import STOCK_SIZE_IS_OPEN, Caveats
from .series import as_status, draw_lines
from .words import number, percent, quoted, with_range

_OF_THE_FRONT = (
    ("km_from_port", "The fishing front", "mean km from port"),
    ("core_cells", f"Cells that give {CORE_SHARE:.0%} of the catch", "cells"),
)
_LEGEND_LETTERS = 105  # that fit across a figure
_MOST_NAMED = 10


def _kind(run: xr.Dataset, species: str) -> str:
    """What falls in turn: substocks if there are several, or else places."""
    if int((run["substock_species"] == species).sum()) > 1:
        return "substock"
    return "area" if run.sizes["area"] > 1 else "region"


@styled
def depletion_figure(
    results: xr.Dataset, species: str | None = None, variant: str | None = None
) -> Figure:
    """Serial depletion: each substock's decline, the catch rate, and how far out the fleet fished.

    Args:
        results: from `run`, `compare` or `open_results`.
        species: the species to draw; by default the first.
        variant: the variant to draw; by default the first.
    """
    run = m.variant(results, variant)
    species = species or m.names(run, "species")[0]
    years = m.simulated(run)
    kind = _kind(run, species)
    units = sorted(
        (unit for unit in unit_status(run) if (unit.kind, unit.species) == (kind, species)),
        key=lambda unit: unit.port_km,
    )
    front = fishing_front(run).set_index(["species", "replicate", "year"]).loc[species].to_xarray()
    more = [one for one in _OF_THE_FRONT if one[0] in front and front[one[0]].notnull().any()]
    figure, (falls, whole, *others) = panels(2 + len(more), 2, 2.3)
    rate, biomass = (
        front[key] / front[key][:, 0] for key in ("kg_per_day", "exploitable_biomass_t")
    )
    shades = matplotlib.colormaps["plasma"](np.linspace(0.05, 0.85, len(units)))
    like = xr.zeros_like(front["kg_per_day"])
    lines = {
        unit.name + (f", {unit.port_km:,.0f} km" if np.isfinite(unit.port_km) else ""): like.copy(
            data=unit.status[:, run["simulated"].values]
        )
        for unit in units
    }
    draw_lines(
        falls, years, lines, tuple(shades), legend=False, bands=0 if len(units) > 3 else None
    )
    handles = falls.lines[: len(lines)] if len(lines) <= _MOST_NAMED else []
    labels = [*map(shortened, list(lines)[: len(handles)]), "catch rate, share of its first year"]
    handles += falls.plot(years["year"], m.over_replicates(rate).median, color=INK, linewidth=2)
    columns = min(_LEGEND_LETTERS // (max(map(len, labels[:-1]), default=0) + 8), 6)
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=columns,
        handlelength=1.2,
        columnspacing=1,
    )
    as_status(falls)
    falls.set(title=lettered(0, f"Each {kind}'s biomass"), ylabel="share of unfished")
    draw_lines(whole, years, {"Catch rate": rate, "Exploitable biomass": biomass}, (INK, colour(2)))
    whole.set(title=lettered(1, "The whole fishery"), ylabel="share of the first year's")
    whole.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    for k, (ax, (key, title, unit_label)) in enumerate(zip(others, more, strict=True), 2):
        draw_lines(ax, years, {title: front[key]})
        ax.set(title=lettered(k, title), ylabel=unit_label)
    return figure


def depletion_blocks(
    results: xr.Dataset, measured: dict[str, pd.DataFrame], caveats: Caveats
) -> Iterator[Block]:
    """For each species that the base's fleets catch in several substocks or places."""
    if "serial_depletion" not in measured:
        return
    run = m.variant(results)
    times = measured["depletion_times"]
    summary = measured["serial_depletion"]
    several = len(set(summary["variant"])) > 1
    for species in m.names(run, "species"):
        kind = _kind(run, species)
        own = times.loc[(times["species"] == species) & (times["kind"] == kind)]
        if kind == "region":
            own = own.loc[~own["name"].isin(_closed_regions(results))]
        if own["name"].nunique() < 2:
            continue  # one place cannot fall in turn
        base = own.loc[own["variant"] == run["variant"].item()]
        if (
            base.empty
            or not (m.catch_rate_and_biomass(m.simulated(run))[0].sel(species=species) > 0).any()
        ):
            continue
        totals = summary.loc[summary["species"] == species]
        yield Text(
            _sentence(species, kind, base, totals.loc[totals["variant"] == run["variant"].item()])
        )
        if caveats.stock_size_is_open:
            yield Text(STOCK_SIZE_IS_OPEN, "warning")
        has_distances = bool(np.isfinite(own["port_km"].to_numpy()).any())
        shading = "darker colours lie nearer port, and " if has_distances else ""
        caption = (
            f"The decline of {species}{' in the base' if several else ''}: medians over "
            f"replicates. In (a), {shading}the dashed line is {m.DEPLETED:.0%} of unfished."
        )
        yield figure_block(depletion_figure(run, species), caption)
        names = list(dict.fromkeys(own["variant"]))
        rows = [
            [
                unit,
                *(
                    [number(each.loc[each["variant"] == each["variant"].iloc[0], "port_km"].mean())]
                    if has_distances
                    else []
                ),
                *(_falls(each.loc[each["variant"] == n]) for n in names),
            ]
            for unit, each in own.sort_values("port_km", kind="stable").groupby("name", sort=False)
        ]
        headings = [quoted(name) for name in names] if several else ["Fell"]
        yield TableBlock(
            [kind.capitalize(), *(["km from port"] if has_distances else []), *headings], rows
        )
        yield Text(
            f"The median year of first falling below {m.DEPLETED:.0%}, and the mean time spent "
            "there, in the replicates in which it fell.",
            "quiet",
        )


def _closed_regions(results: xr.Dataset) -> list[str]:
    """The regions that some variant closes. Such a place says nothing of the stock's parts."""
    closed = [one for run in m.variants(results).values() for one in run["closed"].to_numpy()]
    run = m.variant(results)
    return [
        name
        for name, share in zip(m.names(run, "region"), run["in_region"].to_numpy(), strict=True)
        if any(np.allclose(share, one) for one in closed)
    ]


def _falls(rows: pd.DataFrame) -> Cell:
    fell = rows.dropna(subset="first_year")
    if fell.empty:
        return Cell("never" if len(rows) else "")
    below = f"{fell['years_below'].mean():.0f} y below, in {len(fell)} of {len(rows)}"
    return Cell(f"{fell['first_year'].median():.0f}", below=below)


def _sentence(species: str, kind: str, times: pd.DataFrame, totals: pd.DataFrame) -> str:
    def told(values: object, write: str = "{:.2f}") -> str:
        return with_range(xr.DataArray(np.asarray(values, float), dims="replicate"), write.format)

    fallen = times.groupby("replicate")["first_year"].count()
    limit = percent(m.DEPLETED)
    text = f"No {kind} of {species} fell below {limit} of unfished in any replicate."
    if fallen.to_numpy().any():
        count = times["name"].nunique()
        fell = told(fallen, "{:.0f}")
        text = f"Of {count} {kind}s of {species}, {fell} fell below {limit} of unfished."
    order = totals.get(f"{kind}_order")
    if order is not None and np.isfinite(np.asarray(order)).mean() >= 0.5:
        text += f" The rank correlation of their order with distance from port was {told(order)}."
    if np.isfinite(totals["beta"].to_numpy()).mean() >= 0.5:
        beta = m.over_replicates(xr.DataArray(totals["beta"].to_numpy(), dims="replicate"))
        text += f" The fleets' catch rate varied as biomass to the power {told(totals['beta'])}"
        text += ", so it hid part of any decline." if beta.high < 1 else "."
    return text
