"""The cells that a variant closes, and every cell's distance from them."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...abm.records.large_maps import replicate_blocks
from ...abm.records.sea_map import sea_of
from ...core.arrays import Flags, Floats
from ...core.errors import InputError
from ...spatial.sea.grid import Sea
from . import measures as m
from .once import once


class EffortByRing(NamedTuple):
    """One sector's effort in all the months in which one set of cells was closed to it."""

    closed: Floats
    """The closed share of each cell."""
    ring: Floats
    """The ring of each cell's open part: 1 touches the closure, and infinity is cut off from it."""
    inner_ring: Floats
    """The ring of each cell's closed part: -1 is just inside the boundary."""
    months: Floats
    """How many such months each replicate had."""
    base: Floats
    """The base's effort, over (replicate, cell)."""
    variant: Floats
    """The variant's effort, over (replicate, cell)."""

    @property
    def inside(self) -> Floats:
        """The base's effort and the variant's, in the closed part of each cell.

        The base's is taken as even within a cell. Nobody poaches in one that is partly open.
        """
        return np.stack([self.base * self.closed, self.variant * (self.closed == 1)])

    @property
    def outside(self) -> Floats:
        """The base's effort and the variant's, in the open part of each cell."""
        return np.stack([self.base, self.variant]) - self.inside


def by_month(base: xr.Dataset, run: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """A monthly map in the simulated years of both."""
    if name not in base or name not in run:
        raise InputError(
            "displacement needs monthly maps. Run `compare` with record_maps = true, on a variant "
            "that changes a closure."
        )
    return m.simulated(base)[name], m.simulated(run)[name]


def _of_sector(maps: xr.DataArray, sector: str, rows: slice) -> Floats:
    """A sector's monthly maps in some replicates. They are zero if this variant lacks it."""
    block = maps.isel(replicate=rows)
    if sector in m.names(maps, "sector"):
        return block.sel(sector=sector).to_numpy()
    return np.zeros([size for dim, size in block.sizes.items() if dim != "sector"], maps.dtype)


@once
def newly_closed(base: xr.Dataset, run: xr.Dataset) -> xr.DataArray:
    """Over (year, month, sector, cell): the share that the variant alone closes, at the most."""
    before, after = by_month(base, run, "monthly_closed")
    most = np.zeros(after.shape[1:], after.dtype)
    for rows in replicate_blocks(after):
        shares = after[rows].to_numpy()
        for k, sector in enumerate(m.names(after, "sector")):
            if shares[:, :, :, k].any():
                newly = _newly(_of_sector(before, sector, rows), shares[:, :, :, k])
                most[:, :, k] = np.maximum(most[:, :, k], newly.max(axis=0))
    return after.isel(replicate=0, drop=True).copy(data=most)


def _newly(before: Floats, after: Floats) -> Floats:
    """The share of a cell's open water that is closed after, and was not before."""
    more = np.subtract(after, before, dtype=np.float32)
    return np.divide(more, 1 - before, out=np.zeros_like(more), where=more > 0)


def ring_km(sea: Sea) -> float:
    """A ring's width: the height of a cell."""
    return sea.frame.side_km(sea.y)[1]


def rings(sea: Sea, closed: Floats) -> Floats:
    """How far each cell's open part lies from the closed water, by water, in whole cells from 1.

    The boundary is taken to pass on the near side of a cell that is mostly closed, and on the far
    side of one that is mostly open.
    """
    ring = np.full(sea.size, np.inf)
    for cells, extra in ((closed >= 0.5, 0), (closed > 0, 1)):
        if cells.any():
            ring = np.minimum(
                ring, np.round(sea.water_km(np.flatnonzero(cells)) / ring_km(sea)) + extra
            )
    return np.maximum(ring, 1)


class SectorEffort(NamedTuple):
    """One sector's monthly maps, summed as the measures of displacement need them."""

    groups: list[EffortByRing]
    """One for each set of cells that was newly closed in some month."""
    base: Floats
    """The base's effort in all months, over (replicate, cell)."""
    variant: Floats
    desk: Floats
    """The base's, with each month's closed effort spread in proportion over the open cells."""
    closed: Floats
    """The mean closed share of each cell."""
    change_while_open: Floats
    """By replicate: the variant's effort less the base's, in the months with no new closure."""


class NewClosure:
    """A variant's new closures, for some sectors and years."""

    def __init__(
        self, base: xr.Dataset, run: xr.Dataset, sectors: list[str], years: list[int]
    ) -> None:
        self.sea = sea_of(run)
        self.sectors = sectors
        self.years = years
        self.replicates = run.sizes["replicate"]
        both = (*by_month(base, run, "monthly_effort_map"), *by_month(base, run, "monthly_closed"))
        self._maps = [maps.sel(year=years) for maps in both]

    @cached_property
    def efforts(self) -> list[SectorEffort]:
        """For each sector. The monthly maps are read a few replicates at a time."""
        return [self._summed(sector) for sector in self.sectors]

    def _summed(self, sector: str) -> SectorEffort:
        sums = np.zeros((3, self.replicates, self.sea.size))
        mean_closed = np.zeros(self.sea.size)
        while_open = np.zeros(self.replicates)
        groups: dict[bytes, EffortByRing] = {}
        for rows in replicate_blocks(self._maps[1]):
            base, variant, before, after = (
                _of_sector(maps, sector, rows).reshape(-1, 12 * len(self.years), self.sea.size)
                for maps in self._maps
            )
            closed = _newly(before, after)
            for own, effort in zip(sums, (base, variant, _spread(base, closed)), strict=True):
                own[rows] = effort.sum(axis=1, dtype=float)
            mean_closed += closed.mean(axis=1, dtype=float).sum(axis=0) / self.replicates
            change = variant.sum(axis=2, dtype=float) - base.sum(axis=2, dtype=float)
            while_open[rows] = (change * ~closed.any(axis=2)).sum(axis=1)
            for share, during in _closed_sets(closed):
                if (key := share.tobytes()) not in groups:
                    groups[key] = self._empty_group(share.astype(float))
                group = groups[key]
                group.months[rows] = during.sum(axis=1)
                for own, effort in ((group.base, base), (group.variant, variant)):
                    own[rows] = effort.sum(axis=1, where=during[:, :, None], dtype=float)
        base, variant, desk = sums
        return SectorEffort(list(groups.values()), base, variant, desk, mean_closed, while_open)

    def _empty_group(self, share: Floats) -> EffortByRing:
        return EffortByRing(
            closed=share,
            ring=rings(self.sea, share),
            inner_ring=-rings(self.sea, 1 - share),
            months=np.zeros(self.replicates),
            base=np.zeros((self.replicates, self.sea.size)),
            variant=np.zeros((self.replicates, self.sea.size)),
        )


def _closed_sets(closed: Floats) -> Iterator[tuple[Floats, Flags]]:
    """Each map of closed shares in (replicate, month, cell), and the months that had it."""
    shares = closed.reshape(-1, closed.shape[2])
    group = pd.factorize(np.array([row.tobytes() for row in shares], dtype=object))[0]
    for number, share in enumerate(shares[np.unique(group, return_index=True)[1]]):
        if share.any():
            yield share, group.reshape(closed.shape[:2]) == number


def _spread(effort: Floats, closed: Floats) -> Floats:
    """The desk assumption, over (replicate, month, cell). Effort with nowhere to go is dropped."""
    rest = effort * (1 - closed)
    total, left = (own.sum(axis=2, keepdims=True, dtype=float) for own in (effort, rest))
    return rest * (total / np.where(left > 0, left, 1.0))
