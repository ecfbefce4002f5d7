"""Effects of a variant's first years that its mean over all years would hide."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import range_in, replicate_range
from ..analysis.intervals import paired_changes
from .words import listed, measure_words, money_words, rounded, span

_YEARLY_FLOWS = ("catch_t", "profit")


def early_sentences(results: xr.Dataset, rows: list[Any], least_share: float) -> Iterator[str]:
    """Where landings or profit surely go one way at first, and their mean effect does not.

    The first years last for as long as each one's range leaves out zero on the same side.

    Args:
        results: from `compare`.
        rows: one variant's rows of `differences`.
        least_share: of the base's mean. A smaller effect is not mentioned.
    """
    money = money_words(results)
    said = []
    for row in rows:
        if row.measure not in _YEARLY_FLOWS or row.replicates < 2:
            continue
        base, variant = (_by_year(m.variant(results, name), row) for name in (None, row.variant))
        change = paired_changes(base, variant)
        ways = _sure_way(*replicate_range(change).ends())
        way = ways[0]
        if way == 0 or way == _sure_way(*range_in(row).ends()):
            continue
        count = int(np.cumprod(ways == way).sum())
        effect = abs(change[:, :count].mean())
        before = base[:, :count].mean()
        if effect < least_share * abs(before):
            continue
        words, unit, _ = measure_words(row, money)
        verb = ("rise" if way > 0 else "fall") + ("s" if row.measure == "profit" else "")
        amount = f"{effect / before:.0%}" if effect <= before else f"{rounded(effect)} {unit}"
        years = span([row.first_year, row.first_year + count - 1])
        said.append(f"{words} {verb} by {amount} in {years}")
    if said:
        yield f"At first, {listed(said)}."


def _by_year(run: xr.Dataset, row: Any) -> np.ndarray:
    """A row's measure over (replicate, year), for the years that it averages."""
    values = run[row.measure].sel(year=slice(row.first_year, row.last_year))
    if row.by == "species":
        values = values.isel(species=values["species"].to_numpy() == row.group)
    others = [dim for dim in values.dims if dim not in ("replicate", "year")]
    return values.sum(others).transpose("replicate", "year").to_numpy()


def _sure_way(low: Any, high: Any) -> Any:
    """1 where a range is above zero, -1 where it is below, and otherwise 0."""
    return np.where(low > 0, 1, np.where(high < 0, -1, 0))
