"""The rows of a comparison's tables, and sentences on its finer points."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import range_in
from .cell_size import cell_size_sentences
from .chokes import choke_sentences
from .closure_figures import PART_WORDS
from .driver_findings import driver_sentence
from .run_summary import rule_sentences
from .words import (
    MoneyWords,
    headline,
    is_clear,
    listed,
    measure_words,
    money_words,
    number,
    span,
)

Tables = dict[str, pd.DataFrame]


def variant_paragraphs(results: xr.Dataset, measured: Tables, name: str) -> list[str]:
    """What the tables of effects do not say of one variant."""
    money = money_words(results)
    run = m.variant(results, name)
    old = m.names(m.variant(results), "policy")
    new = [policy for policy in m.names(run, "policy") if policy not in old]
    lines = [
        *_loss(rows_of(measured, "performance", variant=name, measure="l_rel")),
        *rule_sentences(run.sel(policy=new)),
        *_moves(rows_of(measured, "displacement", variant=name, who="fleets")),
        *choke_sentences(rows_of(measured, "chokes", variant=name)),
        *cell_size_sentences(rows_of(measured, "cell_size_effects", variant=name), money),
        *verdict_sentences(rows_of(measured, "robustness", variant=name), money),
    ]
    drivers = (
        driver_sentence(measured["drivers"], name, money.profit) if "drivers" in measured else ""
    )
    return [paragraph for paragraph in (" ".join(lines), drivers) if paragraph]


def by_item(rows: list[Any]) -> dict[tuple, list[Any]]:
    """Rows grouped by what they measure, across variants or rules."""
    items: dict[tuple, list[Any]] = {}
    for row in rows:
        items.setdefault((row.by, row.group, row.measure), []).append(row)
    return items


def rows_of(measured: Tables, table: str, **where: str) -> list[Any]:
    found = measured.get(table, pd.DataFrame())
    if found.empty:
        return []
    wanted = np.ones(len(found), bool)
    for column, value in where.items():
        wanted &= found[column].to_numpy() == value
    return list(found[wanted].itertuples())


def years_of(row: Any) -> str:
    return span([row.first_year, row.last_year])


def unchanged(rows: list[Any]) -> bool:
    return all(row.difference == 0 and not row.replicates_higher for row in rows if row.replicates)


def _loss(rows: list[Any]) -> Iterator[str]:
    for row in rows:
        change = row._replace(low=row.difference_low, high=row.difference_high)
        if is_clear(change):
            whose = f" for {row.group}" if len(rows) > 1 else ""
            yield (
                f"Over the whole run, its relative loss{whose} (the catch's distance from the "
                f"optimum; less is better) averages {row.mean:.1f}, against the base's "
                f"{row.mean - row.difference:.1f}."
            )


def _moves(rows: list[Any]) -> Iterator[str]:
    if not rows:
        return
    whole, *parts = rows
    if whole.effort == 0:
        yield "In the base, the fleets did not fish where and when it closes."
        return
    # A part can average nothing, and yet be large in single replicates.
    shown = [row for row in parts if abs(row.share) >= 0.005 or _share_range(row)]
    shares = [f"{_points(row.share)} {PART_WORDS[row.part]}{_share_range(row)}" for row in shown]
    yield f"Of the {number(whole.effort)} days a year that it shuts out: {', '.join(shares)}."
    if any(map(_share_range, shown)):
        yield "Brackets hold the range over replicates, each as a share of its own days shut out."
    if any(row.share < 0 for row in shown):
        yield "A negative share is a fall from the base."


def _points(share: float) -> str:
    return f"{round(100 * share)}%".replace("-", "\N{MINUS SIGN}")


def _share_range(row: Any) -> str:
    low, high = (_points(float(end)) for end in range_in(row, "share").ends())
    return "" if low == high else f" ({low} to {high})"


def verdict_sentences(rows: list[Any], money: MoneyWords) -> Iterator[str]:
    """Which effects hold under every choice rule, from one variant's rows of `robustness`."""
    said: dict[str, list[str]] = {"holds": [], "reverses": [], "uncertain": []}
    for row, *_ in by_item(headline(rows)).values():
        words = measure_words(row, money)[0]
        way = row.direction.replace("none", "unchanged")
        said[row.verdict].append(f"{words} {way}" if row.verdict == "holds" else words)
    leads = (
        "Under every choice rule:",
        "The direction depends on the rule for",
        "Not clear under every rule:",
    )
    for lead, items in zip(leads, said.values(), strict=True):
        if items:
            yield f"{lead} {listed(items)}."
