"""The first screen of a comparison: each variant's change, what follows, and what it rests on."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import range_in
from .basis import variant_basis
from .changes import changes_in_results
from .comparison_summary import Tables, by_item, rows_of, unchanged, years_of
from .document import Block, Cell, PageSection, TableBlock, Text, figure_block
from .findings import findings, main_effects, share_of_base
from .range_words import effect_range
from .words import capitalised, measure_words, money_words, quoted, signed

_MOST_CHANGES = 6
_SIGNED_ZERO = re.compile(r"[+\N{MINUS SIGN}]0\.0(?!\d)")


class Answer(NamedTuple):
    """One variant, in words."""

    variant: str
    change: str
    years: str
    """Those that its effects are averaged over."""
    effect: str
    rests_on: str


def answers(results: xr.Dataset, measured: Tables) -> list[Answer]:
    """For each variant: what it changes, what follows, and what that rests on."""
    changes = changes_in_results(results)
    found = []
    for name in m.names(results, "variant")[1:]:
        said = changes.get(name, ["Its scenario is not stored with the results."])
        if len(said) > _MOST_CHANGES + 1:
            said = [*said[:_MOST_CHANGES], f"{len(said) - _MOST_CHANGES} more settings change."]
        found.append(
            Answer(
                variant=name,
                change=" ".join(said) or "Nothing: its settings are the base's.",
                years=years_of(rows_of(measured, "differences", variant=name)[0]),
                effect=" ".join(findings(results, measured, name)),
                rests_on=" ".join(variant_basis(results, measured, name)),
            )
        )
    return found


def answer_sections(results: xr.Dataset, measured: Tables) -> list[PageSection]:
    """A section for each variant, with its answer in words and one figure."""
    return [
        PageSection(quoted(answer.variant), _blocks(results, measured, answer))
        for answer in answers(results, measured)
    ]


def _blocks(results: xr.Dataset, measured: Tables, answer: Answer) -> Iterator[Block]:
    from .answer_figure import answer_figure  # a terminal needs the words, and no matplotlib

    yield Text(answer.change, lead="The change.")
    yield Text(answer.effect, lead=f"What follows, {answer.years}.")
    if not unchanged(rows_of(measured, "differences", variant=answer.variant)):
        caption = (
            "The variant less the base. Orange bars are losses, and blue ones gains; grey ones are "
            "small, unsure, or neither."
        )
        if "effort_map" in results:
            caption += " On the map, red is more fishing and blue is less; lines mark closures."
        yield figure_block(answer_figure(results, answer.variant, measured), caption)
    if answer.rests_on:
        yield Text(answer.rests_on, "quiet", lead="What it rests on.")


def overview_blocks(results: xr.Dataset, measured: Tables) -> Iterator[Block]:
    """With several variants, their main effects in one table: a row for each variant."""
    names = m.names(results, "variant")[1:]
    if len(names) < 2:
        return
    money = money_words(results)
    items = by_item([row for name in names for row in main_effects(measured, name)]).values()
    items = [own for own in items if not unchanged(own)]
    if not items:
        return
    headings = []
    years = {name: years_of(rows_of(measured, "differences", variant=name)[0]) for name in names}
    same_years = len(set(years.values())) == 1
    body: dict[str, list[str | Cell]] = {
        name: [name if same_years else Cell(name, below=years[name])] for name in names
    }
    for own in items:
        words, unit, write = measure_words(own[0], money)
        is_share = all(np.isfinite(share_of_base(row, 1)) for row in own)
        if own[0].measure in m.SHARES:
            unit = "points"
            is_share = False
        headings.append(f"{capitalised(words)}, {'%' if is_share else unit}")
        cells = {
            row.variant: _cell(row, _percent_of(row.base) if is_share else write) for row in own
        }
        for name in names:
            body[name].append(cells.get(name, ""))
    corner = f"Change, {years[names[0]]}" if same_years else "Change"
    yield TableBlock([corner, *headings], list(body.values()))
    notes = []
    if results.sizes["replicate"] > 1:
        notes.append("Each mean change has its range under it, and is bold if that excludes zero.")
        notes.append("Percentages are of the base's mean, and not of each replicate's own base.")
    if not same_years:
        notes.append("Each variant is averaged over its own years; --from-year makes them alike.")
    if notes:
        yield Text(" ".join(notes), "quiet")


def _percent_of(base: float) -> Any:
    return lambda effect: f"{100 * effect / base:.{0 if effect > 0.0995 * base else 1}f}"


def _cell(row: Any, write: Any) -> Cell:
    mean, ends = (
        _SIGNED_ZERO.sub("0", text)
        for text in (signed(row.difference, write), effect_range(row, write))
    )
    low, high = range_in(row).ends()
    is_firm = row.replicates > 1 and bool(low > 0 or high < 0)
    return Cell(mean, bold=is_firm, below="" if ends in (mean, "0 to 0") else ends)
