"""Estimates from a user's own data, and what such data cost."""

import math
import os
from pathlib import Path

import numpy as np
import pandas as pd

from ..assessment import TagPrices, tag_harvest_rate, tag_rate_interval
from ..spatial.arrays import KG_PER_T
from ..spatial.errors import InputError
from ..spatial.tables import Kind, read_table

_PRICES = TagPrices()
_LABELS = ("year", "area")
_ALIASES = {
    "released": ("releases", "tags", "tagged", "tags_released", "genetic_tags"),
    "recaptured": ("recaptures", "recoveries", "returns", "tags_recaptured", "matches"),
    "screened": ("screened_share", "share_screened"),
    "area": ("region", "zone"),
}


def tag_cost(
    genetic_tags: int,
    screened: float,
    conventional_tags: int = 0,
    *,
    landings_t: float = 450.0,
    fish_kg: float = 7.0,
    prices: TagPrices = _PRICES,
) -> pd.Series:
    """A genetic tagging programme's yearly cost by item, with its `total` (Buckworth 2004).

    `screened` is a share of the landings. The defaults are for Spanish mackerel, in A$.
    """
    counts = {"genetic_tags": genetic_tags, "conventional_tags": conventional_tags}
    for name, value in (counts | {"landings_t": landings_t} | prices._asdict()).items():
        _require(0 <= value < math.inf, value, "at least 0", name)
    _require(0 < fish_kg < math.inf, fish_kg, "above 0", "fish_kg")
    _require(0 <= screened <= 1, screened, "a share from 0 to 1, so 10% is 0.1", "screened")
    fish = screened * landings_t * KG_PER_T / fish_kg
    costs = prices.costs(genetic_tags, conventional_tags, fish)
    return pd.Series(costs | {"total": sum(costs.values())}, dtype=float, name="cost")


def tag_rate(
    tags: pd.DataFrame | str | os.PathLike[str],
    *,
    screened: float | None = None,
    shedding: float = 0.0,
    tagging_death: float = 0.0,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """Harvest rates from tags: a row for each release, and with several a last one for them all.

    The rate is `recaptured / (released screened (1 - shedding) (1 - tagging_death))`, for the time
    over which the recaptures were counted. `low` and `high` are Clopper and Pearson's (1934) exact
    bounds. They take the three shares as known, and the tags as fully mixed with the stock.
    `fishing_rate` is `-ln(1 - harvest_rate)`. `attrs["warnings"]` lists what to beware of.

    Args:
        tags: a table or its file, with `released` and `recaptured`, and optionally `screened`,
            `year` and `area`.
        screened: the share of the catch in which a tag would be found and reported, unless the
            table has it.
    """
    for name, loss in (("shedding", shedding), ("tagging_death", tagging_death)):
        _require(0 <= loss < 1, loss, "a share from 0 to under 1", name)
    _require(0 < confidence < 1, confidence, "a share, such as 0.95", "confidence")
    table = _releases(tags, screened)
    seen = table["screened"] * (1 - shedding) * (1 - tagging_death)
    table = table.assign(seen=seen)
    if len(table) > 1:
        whole = {name: table[name].sum() for name in ("released", "recaptured")}
        for name in ("screened", "seen"):
            whole[name] = np.average(table[name], weights=table["released"])
        whole |= {name: "all" for name in _LABELS if name in table}
        table = pd.concat([table, pd.DataFrame([whole])])
    counts = [table[name].to_numpy(float) for name in ("recaptured", "released", "seen")]
    rate, (low, high) = tag_harvest_rate(*counts), tag_rate_interval(*counts, confidence=confidence)
    low, high = (np.where(low < 1, end, np.nan) for end in (low, high))
    fishing_rate = -np.log1p(-np.where(rate < 1, rate, np.nan))
    found = table.drop(columns="seen").reset_index(drop=True)
    found = found.assign(harvest_rate=rate, low=low, high=high, fishing_rate=fishing_rate)
    warnings = {
        "With no recaptures, only the upper bound says anything.": (counts[0] == 0).any(),
        "A rate of 1 or more cannot be: more tags came back than the shares allow. Check them, "
        "and whether the tags went on where the boats fish.": (rate >= 1).any(),
    }
    found.attrs = {"warnings": [text for text, applies in warnings.items() if applies]}
    return found


def _releases(tags: pd.DataFrame | str | os.PathLike[str], screened: float | None) -> pd.DataFrame:
    """The table, checked, with its share screened."""
    counts, optional = ["released", "recaptured"], [*_LABELS, "screened"]
    table = tags
    if not isinstance(table, pd.DataFrame):
        kinds: dict[str, Kind] = dict.fromkeys(_LABELS, "text")
        table = read_table(Path(table), counts, optional, kinds=kinds, aliases=_ALIASES)
    if not set(counts) <= set(table) or table.empty:
        raise InputError("needs rows with the columns released and recaptured.", "tags")
    if "screened" in table and screened is not None:
        raise InputError("is a column of the table too. Give it once.", "screened")
    if "screened" not in table:
        if screened is None:
            raise InputError(
                "is needed: the share of the catch in which a tag would be found and reported. "
                "Give 1 if it is all.",
                "screened",
            )
        table = table.assign(screened=screened)
    for line, row in zip(table.index, table.to_dict("records"), strict=True):
        at = f" on line {line}" * (table.index.name == "line")
        out, back, share = (float(row[name]) for name in (*counts, "screened"))
        _require(out >= 1 and out.is_integer(), out, "a whole number above 0", f"released{at}")
        wanted = f"a whole number from 0 to the {out:,.0f} released"
        _require(0 <= back <= out and back.is_integer(), back, wanted, f"recaptured{at}")
        wanted = "a share above 0 and up to 1, so 10% is 0.1"
        _require(0 < share <= 1, share, wanted, "screened" + at * (screened is None))
    order = [name for name in (*_LABELS, *counts, "screened") if name in table]
    return table.reindex(columns=order).astype(dict.fromkeys(counts, int))


def _require(holds: bool, value: float, wanted: str, name: str) -> None:
    if not holds:
        raise InputError(f"{value:g} must be {wanted}.", name)
