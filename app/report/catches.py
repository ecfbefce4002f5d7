"""The report on what became of the fish hooked, and on the sexes."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...abm.records.annual import FATES
from ...core.style import INK, colour, lettered, panels, shortened, styled
from ..analysis import measures as m
from ..analysis.differences import compared_years
from .document import Block, TableBlock, Text, figure_block
from .series import draw_lines
from .words import bands, rounded, span

_MOST_PANELS = 8


@styled
def fates_figure(results: xr.Dataset) -> Figure:
    """For each sector, the fish kept, released and killed in each year."""
    run = m.simulated(m.variant(results))
    pairs = _fishing(run)[:_MOST_PANELS]
    figure, axes = panels(len(pairs), 3 if len(pairs) in (3, 5, 6) else 2, 2.1)
    for k, (ax, (sector, species)) in enumerate(zip(axes, pairs, strict=True)):
        own = run.sel(sector=sector, species=species)
        lines = {name.removesuffix("_fish").capitalize(): own[name] for name in FATES}
        draw_lines(ax, run, lines, (colour(0), colour(2), colour(1)), legend=k == 0)
        ax.set(title=lettered(k, shortened(_label(run, sector, species), 30)), ylabel="fish a year")
    return figure


@styled
def sexes_figure(results: xr.Dataset) -> Figure:
    """The mature females and males of each species that has both, over their first year's."""
    runs = m.variants(results)
    base = next(iter(runs.values()))
    sexed = _sexed(m.variant(results))
    figure, axes = panels(2 * len(sexed), 2, 2.2)
    for k, species in enumerate(sexed):
        females, males = _mature(base, species)
        name = shortened(species, 16)
        lines = {"Females": females / females[:, 0], "Males": males / males[:, 0]}
        draw_lines(axes[2 * k], base, lines)
        axes[2 * k].set(title=lettered(2 * k, f"Mature {name}"), ylabel="share of the first year's")
        pairs = {
            label: _mature(run, species) for label, run in runs.items() if species in run["species"]
        }
        shares = {label: m.ratio(own[1], own[0] + own[1]) for label, own in pairs.items()}
        shades = (INK, *map(colour, range(len(shares))))
        draw_lines(axes[2 * k + 1], base, shares, shades, bands=1)
        axes[2 * k + 1].set(title=lettered(2 * k + 1, "Males"), ylabel="share of mature fish")
    for ax in axes:
        ax.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    return figure


def catch_blocks(results: xr.Dataset) -> Iterator[Block]:
    """Where there are anglers or any fish is let go: each variant's sectors, side by side."""
    runs = m.variants(results)
    base, *others = runs.values()
    if not any(m.has(run, "anglers") or (run["discards_t"] > 1e-9).any() for run in runs.values()):
        return
    firsts = [compared_years(base, run)[0] for run in others]
    years = [year for year in m.chosen_years(base, None) if year >= max(firsts, default=0)]
    rows = []
    for sector, species in dict.fromkeys(pair for run in runs.values() for pair in _fishing(run)):
        for name, run in runs.items():
            if (sector, species) in _fishing(run):
                own = run.sel(sector=sector, species=species, year=years)
                fish = [float(own[key].mean()) for key in FATES]
                effort = float(own["effort"].mean())
                unit = "trips" if own["sector_kind"] == "anglers" else "days"
                rates = (
                    amount / effort if effort else np.nan
                    for amount in (fish[0], 1000 * float(own["catch_t"].mean()))
                )
                label = _label(run, sector, species) + (f": {name}" if others else "")
                rows.append(
                    [label, *map(rounded, fish), f"{rounded(effort)} {unit}", *map(rounded, rates)]
                )
    headings = ["Kept", "Released", "Killed", "Effort", "Kept a trip or day", "kg a trip or day"]
    yield TableBlock([f"Fish a year, {span(years)}", *headings], rows)
    yield Text(
        "Means of the replicates. The fish killed are those kept, and those that die after "
        "release. An anglers' trip is one outing by a party.",
        "quiet",
    )
    if _fishing(base):
        caption = f"What became of the fish hooked{' in the base' if others else ''}."
        yield figure_block(fates_figure(base), caption + bands(base))


def sex_blocks(results: xr.Dataset) -> Iterator[Block]:
    base = m.variant(results)
    if _sexed(base):
        caption = "On 1 January." + (
            " The left panels show the base." if len(m.variants(results)) > 1 else ""
        )
        yield figure_block(sexes_figure(results), caption + bands(base))


def _fishing(run: xr.Dataset) -> list[tuple[str, str]]:
    """Each sector, with each species that it can catch."""
    able = (run["exploitable_biomass_t"] > 0).any(["replicate", "year"])
    able &= run["sector_kind"] != "history"
    sectors = m.names(run, "sector")
    species = m.names(run, "species")
    return [(sectors[g], species[s]) for g, s in np.argwhere(able.to_numpy())]


def _label(run: xr.Dataset, sector: str, species: str) -> str:
    return sector + (f", {species}" if run.sizes["species"] > 1 else "")


def _sexed(run: xr.Dataset) -> list[str]:
    known = run["mature_males"].notnull().any(["replicate", "year"]).to_numpy()
    return list(dict.fromkeys(run["substock_species"].to_numpy()[known].tolist()))


def _mature(run: xr.Dataset, species: str) -> tuple[xr.DataArray, xr.DataArray]:
    own = run.isel(substock=(run["substock_species"] == species).to_numpy())
    return own["mature_females"].sum("substock"), own["mature_males"].sum("substock")
