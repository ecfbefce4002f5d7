"""The report's maps of trawling and of the seabed's status."""

from collections.abc import Iterator

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...core.style import lettered, styled
from ..analysis import measures as m
from ..analysis.differences import newly_trawled
from .basemap import Basemap
from .closure_figures import KEY_INCHES
from .document import Block, Text, figure_block
from .words import number, percent, span, with_range


def seabed_blocks(run: xr.Dataset) -> Iterator[Block]:
    """What one variant's towed gear did to the seabed."""
    if "benthic_status" not in run:
        return
    run = m.simulated(run)
    trawled = with_range(run["trawled_share"].mean("year"), percent)
    yield Text(
        f"Towed gear swept {with_range(run['swept_km2'].sum('sector').mean('year'), number)} "
        f"km\N{SUPERSCRIPT TWO} a year, and touched {trawled} "
        f"of the sea in a year. At the end of {int(run['year'][-1])} the seabed's biota are at "
        f"{with_range(run['benthic_status'].isel(year=-1), _points)} of their untrawled level."
    )
    if "benthic_status_map" in run:
        caption = (
            f"Means over replicates. The swept-area ratio, for {span(run['year'])}, is the area "
            "towed in a year over the cell's area."
        )
        yield figure_block(seabed_maps(run), caption)


def seabed_change_blocks(results: xr.Dataset, variant: str, years: list[int]) -> Iterator[Block]:
    """What a variant changes on the seabed."""
    if "benthic_status_map" in results:
        caption = (
            f"The seabed, {span(years)}, as means over replicates. Ground is newly trawled where "
            "a larger share of a cell is towed over in a year than in the base. With few "
            "replicates, some of that is chance."
        )
        yield figure_block(seabed_change_maps(results, variant, years), caption)


@styled
def seabed_maps(run: xr.Dataset) -> Figure:
    """The mean swept-area ratio, and the relative benthic status at the end."""
    base = Basemap(run)
    figure, (left, right) = base.panels(2, KEY_INCHES)
    swept = run["swept_area_ratio_map"].mean(["replicate", "year"]).to_numpy()
    base.colour_bar(left, base.draw(left, swept, cmap="YlOrBr", vmin=0), "times a year")
    left.set_title(lettered(0, "Swept-area ratio"))
    status = run["benthic_status_map"].isel(year=-1).mean("replicate").to_numpy()
    image = base.draw(right, status, cmap="Purples_r", vmin=min(status.min(), 0.99), vmax=1)
    base.colour_bar(right, image, "of untrawled", format=PercentFormatter(1))
    right.set_title(lettered(1, f"Seabed status, end of {int(run['year'][-1])}"))
    return figure


@styled
def seabed_change_maps(results: xr.Dataset, variant: str, years: list[int]) -> Figure:
    """The ground that a variant newly trawls, and its change in status from the base."""
    before = m.variant(results)
    after = m.variant(results, variant)
    base = Basemap(after)
    figure, (left, right) = base.panels(2, KEY_INCHES)
    newly = newly_trawled(before, after, years).mean("replicate").to_numpy()
    image = base.draw(left, newly, cmap="YlOrBr", vmin=0, vmax=newly.max() or 1.0)
    base.colour_bar(left, image, "of the cell", format=PercentFormatter(1))
    left.set_title(lettered(0, "Ground newly trawled"))
    status = [one["benthic_status_map"].sel(year=years[-1]).to_numpy() for one in (before, after)]
    change = 100 * (status[1] - status[0]).mean(axis=0)
    top = float(abs(change).max()) or 1.0
    image = base.draw(right, change, cmap="RdBu", vmin=-top, vmax=top)
    base.colour_bar(right, image, "percentage points")
    right.set_title(lettered(1, f"Change in seabed status, {years[-1]}"))
    return figure


def _points(share: float) -> str:
    return f"{share:.1%}"
