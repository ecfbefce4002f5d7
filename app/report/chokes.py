"""The report's words and table on which quota stops a mixed fishery."""

import calendar
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .document import Block, Cell, TableBlock, Text
from .words import listed, number, percent, span

_SELDOM = 0.1
"""A limit that is reached first in a smaller share of years is not called the choke."""
_WORTH_SAYING = 0.05
"""The share of a quota left uncaught, below which a sentence leaves it out."""


def has_choke(rows: list[Any]) -> bool:
    """Whether any of one variant's rows of `chokes` is often the first to stop fishing."""
    return any(row.choke_share >= _SELDOM for row in rows)


def choke_sentences(rows: list[Any]) -> Iterator[str]:
    """The choke of one variant, and the quota that it leaves, from its rows of `chokes`."""
    choke = max(rows, key=lambda row: row.choke_share, default=None)
    if choke is None:
        return
    if not has_choke(rows):
        yield f"No quota is the first to stop fishing in as many as {_SELDOM:.0%} of years."
        return
    left = [
        f"{percent(row.uncaught_share)} of {_whose(row)}"
        for row in rows
        if row is not choke and row.uncaught_share >= _WORTH_SAYING
    ]
    yield (
        f"The choke is {_whose(choke)}: it is the first to stop fishing in "
        f"{percent(choke.choke_share)} of years, typically in {_month(choke)}."
    )
    if left:
        yield f"On average {listed(left)} goes uncaught."


def choke_blocks(measured: dict[str, pd.DataFrame]) -> Iterator[Block]:
    """A table of every variant's limits on catch."""
    if "chokes" not in measured:
        return
    rows: list[Any] = list(measured["chokes"].itertuples())
    most = {
        one.variant: max(row.choke_share for row in rows if row.variant == one.variant)
        for one in rows
    }
    body = [
        [
            row.variant,
            Cell(
                row.species or row.policy,
                bold=_SELDOM <= row.choke_share == most[row.variant],
                below=row.policy,
            ),
            number(row.quota_t),
            percent(row.reached_share),
            percent(row.choke_share),
            _month(row),
            Cell(number(round(row.uncaught_t, 2)), below=_share_uncaught(row)),
        ]
        for row in rows
    ]
    headings = [
        "Variant",
        "Limit",
        "Quota, t",
        "Years reached",
        "Years first",
        "Month",
        "Uncaught, t",
    ]
    yield TableBlock(headings, body)
    yield Text(
        f"{span([rows[0].first_year, rows[0].last_year])}, over all replicates. A limit is reached "
        "when under 1% is left and that stops fishing. The choke, in bold, is the one most often "
        "reached first. The month is the median.",
        "quiet",
    )


def _whose(row: Any) -> str:
    return f"the {row.species} quota" if row.species else f"the limit {row.policy}"


def _month(row: Any) -> str:
    return "never" if math.isnan(row.month) else calendar.month_name[math.ceil(row.month)]


def _share_uncaught(row: Any) -> str:
    return "" if math.isnan(row.uncaught_share) else percent(round(row.uncaught_share, 4))
