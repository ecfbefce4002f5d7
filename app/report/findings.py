"""What follows from a variant, in a few sentences for someone who has to decide."""

import enum
from collections.abc import Iterator
from typing import Any

import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import range_in
from .chokes import choke_sentences, has_choke
from .closure_figures import PART_WORDS
from .comparison_summary import Tables, rows_of, unchanged
from .early_effects import early_sentences
from .words import (
    MoneyWords,
    capitalised,
    headline,
    is_clear,
    listed,
    measure_words,
    money_words,
    number,
    rounded,
    signed,
)

LITTLE = 0.02
"""An effect whose whole range is within this share of the base's value is called little."""
LARGEST_SHARE = 1.5
"""An effect that can pass this share of the base's value is given as an amount, and not in %."""
_LEFT_TO_THE_DETAIL = ("monitoring_cost", "present_value_profit", "angler_trips")
_MOST_OF_THE_EFFORT = 0.15
_MOST_PORTS = 3


class Outlook(enum.Enum):
    """How sure the direction of an effect is."""

    NONE = enum.auto()
    """It is zero in every replicate."""
    LITTLE = enum.auto()
    FIRM = enum.auto()
    """Its range leaves out zero."""
    LIKELY = enum.auto()
    """Its range takes in zero, but the interval of its mean does not."""
    EITHER = enum.auto()


def main_effects(measured: Tables, variant: str) -> list[Any]:
    """The rows of `differences` that the first screen shows."""
    rows = headline(rows_of(measured, "differences", variant=variant))
    has_fleets = any(row.measure == "effort_days" for row in rows)
    left = _LEFT_TO_THE_DETAIL if has_fleets else _LEFT_TO_THE_DETAIL[:-1]
    return [row for row in rows if row.measure not in left and row.replicates]


def share_of_base(row: Any, effect: float) -> float:
    """An effect over the base's mean; NaN if that would mislead, as for a profit near zero."""
    largest = max(abs(float(end)) for end in range_in(row).ends())
    return (
        effect / row.base if row.base > 0 and largest <= LARGEST_SHARE * row.base else float("nan")
    )


def outlook(row: Any) -> Outlook:
    low, high = map(float, range_in(row).ends())
    if unchanged([row]):
        return Outlook.NONE
    if max(-low, high) < LITTLE * row.base:
        return Outlook.LITTLE
    if low > 0 or high < 0:
        return Outlook.FIRM
    return Outlook.LIKELY if is_clear(row) else Outlook.EITHER


def findings(results: xr.Dataset, measured: Tables, variant: str) -> list[str]:
    """The main effects in order of how sure they are; then who loses, and where effort goes."""
    money = money_words(results)
    rows = main_effects(measured, variant)
    limits = rows_of(measured, "chokes", variant=variant)
    if unchanged(rows_of(measured, "differences", variant=variant)):
        return ["It changes none of the measures: every difference is zero."]
    return [
        *_effects(rows, money, results.sizes["replicate"]),
        *early_sentences(results, rows, LITTLE),
        *_losing_ports(measured, variant, money),
        *_where_effort_goes(rows_of(measured, "displacement", variant=variant, who="fleets")),
        *list(choke_sentences(limits) if has_choke(limits) else ())[:1],
    ]


def _effects(rows: list[Any], money: MoneyWords, replicates: int) -> Iterator[str]:
    by_outlook = {kind: [row for row in rows if outlook(row) is kind] for kind in Outlook}

    def named(*kinds: Outlook) -> list[str]:
        return [_subject(row, money) for kind in kinds for row in by_outlook[kind]]

    if firm := [_change(row, money) for row in by_outlook[Outlook.FIRM]]:
        yield f"{'On average' if replicates > 1 else 'In this one replicate'}, {listed(firm)}."
    if likely := [_change(row, money) for row in by_outlook[Outlook.LIKELY]]:
        yield f"{'Less surely' if firm else 'On average, but not surely'}, {listed(likely)}."
    if either := named(Outlook.EITHER):
        yield f"{capitalised(listed(either))} could go either way."
    if little := named(Outlook.LITTLE, Outlook.NONE):
        yield f"Any change in {listed(little, 'or')} is under {LITTLE:.0%}."


def _change(row: Any, money: MoneyWords) -> str:
    _, unit, write = measure_words(row, money)
    words = _subject(row, money)
    verb = "rise" if row.difference > 0 else "fall"
    verb += "" if row.measure in ("catch_t", "angler_trips") else "s"
    share = share_of_base(row, abs(row.difference))
    if row.measure in m.SHARES:
        amount = f"{write(abs(row.difference))} points"
    elif share > 0:
        amount = f"{100 * share:.0f}%" if share >= 0.01 else f"{number(100 * share)}%"
    else:
        before, after = (signed(value, write).lstrip("+") for value in (row.base, row.value))
        return f"{words} {verb} from {before} to {after} {unit}"
    return f"{words} {verb} by {amount}"


def _subject(row: Any, money: MoneyWords) -> str:
    article = "the " if row.measure == "final_weakest_substock" else ""
    return article + measure_words(row, money)[0]


def _losing_ports(measured: Tables, variant: str, money: MoneyWords) -> Iterator[str]:
    """The ports whose mean loss is clear. None is called the worst hit, which may be chance."""
    ports = rows_of(measured, "differences", variant=variant, by="port", measure="profit")
    losing = sorted((row for row in ports if row.high < 0), key=lambda row: row.difference)
    if len(ports) > 1 and any(outlook(row) is not Outlook.LITTLE for row in losing):
        losses = [
            f"{rounded(-row.difference)} {money.currency} for {row.group}"
            for row in losing[:_MOST_PORTS]
        ]
        if more := len(losing) - len(losses):
            losses.append(f"less for {more} more")
        yield f"Summed by home port, the mean loss of {money.profit} a year is {listed(losses)}."


def _what_becomes_of(part: str) -> str:
    words = PART_WORDS[part]
    return f"{'go' if words.startswith('to ') else 'are'} {words}"


def _where_effort_goes(rows: list[Any]) -> Iterator[str]:
    if not rows:
        return
    whole, *parts = rows
    if whole.effort == 0:
        yield "The fleets do not fish where and when it closes."
        return
    large = sorted(
        (row for row in parts if row.share >= _MOST_OF_THE_EFFORT), key=lambda row: -row.share
    )
    went = [f"{row.share:.0%} {_what_becomes_of(row.part)}" for row in large]
    over = sum(round(100 * row.share) for row in large) > 100
    note = " (net changes, so they can pass 100%)" if over else ""
    yield f"The closure shuts out {rounded(whole.effort)} days of fishing a year."
    if went:
        yield f"Of those, {listed(went)}{note}."
