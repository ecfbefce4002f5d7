"""The cells that a variant closes, and every cell's distance from them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...abm.results import sea_of
from ...spatial.arrays import Flags, Floats
from ...spatial.errors import InputError
from ...spatial.sea.grid import Sea


class Ringed(NamedTuple):
    """One sector's effort in all the months in which one set of cells was closed to it."""

    closed: Flags
    ring: Floats
    """By cell: 1 touches the closure and -1 is just inside it. Infinite if no water leads there."""
    months: Floats
    """By replicate."""
    base: Floats
    """Over (replicate, cell)."""
    variant: Floats


def by_month(base: xr.Dataset, run: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """A monthly map in the simulated years of both, for the variant's sectors."""
    if name not in base or name not in run:
        raise InputError(
            "displacement needs monthly maps. Run `compare` with record_maps = true, on a variant "
            "that changes a closure."
        )
    years = run["simulated"].to_numpy()
    own = run[name].isel(year=years)
    missing = np.zeros((), own.dtype).item()
    return base[name].isel(year=years).reindex(sector=own["sector"], fill_value=missing), own


def newly_closed(base: xr.Dataset, run: xr.Dataset) -> xr.DataArray:
    """Over (year, month, sector, cell): closed in the variant alone, in any replicate."""
    before, after = by_month(base, run, "monthly_closed")
    return (after & ~before).any("replicate")


def ring_km(sea: Sea) -> float:
    """A ring's width: the height of a cell."""
    return sea.frame.side_km(sea.y)[1]


def rings(sea: Sea, closed: Flags) -> Floats:
    """Each cell's distance by water from the nearest cell across the boundary, in whole cells."""
    km = np.full(sea.size, np.inf)
    if not closed.all():
        outside, inside = (sea.water_km(np.flatnonzero(side)) for side in (closed, ~closed))
        km = np.where(closed, inside, outside)
    return np.where(closed, -1, 1) * np.maximum(np.round(km / ring_km(sea)), 1)


def ringed(base: Floats, variant: Floats, closed: Flags, sea: Sea) -> Iterator[Ringed]:
    """Group one sector's maps, over (replicate, month, cell), by the cells that were closed."""
    _, first, group = np.unique(
        np.packbits(closed, axis=2).reshape(-1, (sea.size + 7) // 8), True, True, axis=0
    )
    group = group.reshape(closed.shape[:2])
    for number, cells in enumerate(closed.reshape(-1, sea.size)[first]):
        if cells.any():
            during = (group == number)[:, :, None]
            sums = (effort.sum(axis=1, where=during, dtype=float) for effort in (base, variant))
            yield Ringed(cells, rings(sea, cells), during.sum(axis=(1, 2)), *sums)


class Closing:
    """A variant's new closures, for some sectors and years. Maps are (replicate, month, cell)."""

    def __init__(
        self, base: xr.Dataset, run: xr.Dataset, sectors: list[str], years: list[int]
    ) -> None:
        self.sea, self.sectors, self.years = sea_of(run), sectors, years
        self.replicates = run.sizes["replicate"]
        self._effort = by_month(base, run, "monthly_effort_map")
        self._closed = by_month(base, run, "monthly_closed")

    def maps(self) -> Iterator[tuple[Floats, Floats, Flags]]:
        """For each sector: the base's effort, the variant's, and the cells newly closed."""
        for sector in self.sectors:
            base, variant, before, after = (
                values.sel(sector=sector, year=self.years)
                .to_numpy()
                .reshape(self.replicates, -1, self.sea.size)
                for values in (*self._effort, *self._closed)
            )
            yield base, variant, after & ~before
