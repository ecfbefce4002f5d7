"""The report's sections on a comparison."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import uncertain_keys
from ..analysis.intervals import holm_significant
from .cell_size import cell_size_blocks
from .closure_figures import difference_map, displacement_figure
from .comparison_summary import Tables, by_item, rows_of, unchanged, variant_paragraphs, years_of
from .document import Block, Cell, PageSection, TableBlock, Text, figure_block
from .driver_findings import drivers_figure, leading_items
from .paired_figures import difference_series, robustness_figure, winners_figure
from .range_words import effect_range, loss_chance, range_name, range_note
from .seabed import seabed_change_blocks
from .words import (
    MoneyWords,
    capitalised,
    headline,
    interval,
    is_clear,
    measure_words,
    money_words,
    number,
    quoted,
    rounded,
    signed,
)

_MOST_ROWS = 12
_MOST_PAIRS = 6
_OF_A_TEST = ("difference", "high", "replicates")
_GROUP_TITLES = {
    "port": "Change by home port",
    "landing_port": "Change by landing port",
    "closure": "Change in cells",
}


def comparison_sections(results: xr.Dataset, measured: Tables) -> list[PageSection]:
    """The summary, any test of robustness, and then each variant."""
    sections = [
        PageSection("The effects in full", _summary(results, measured)),
        PageSection("The variants against each other", _between(results, measured)),
        PageSection("Under every choice rule", _robustness(results, measured)),
        PageSection("On cells of half the size", cell_size_blocks(results, measured)),
    ]
    for name in m.names(results, "variant")[1:]:
        detail = _variant(results, measured, name)
        sections.append(PageSection(f"{quoted(name)} in detail", detail))
    return sections


def _cell(row: Any, write: Any = rounded) -> Cell:
    return Cell(signed(row.difference, write), is_clear(row), interval(row, write))


def _range_cell(row: Any, write: Any = rounded) -> Cell:
    event, count = loss_chance(row)
    return Cell(effect_range(row, write), below=f"a {event} in {count}" if row.replicates else "")


def _group_cell(row: Any, clear: bool) -> Cell:
    """The range of the effect, over its mean."""
    if row.replicates < 2 or unchanged([row]):
        return Cell(effect_range(row))
    mark = "*" if clear else ""
    return Cell(effect_range(row), below=f"mean {signed(row.difference, rounded)}{mark}")


def _standing_out(rows: list[Any]) -> list[Any]:
    """The rows whose change is significant, allowing for how many are tested."""
    columns = (np.array([getattr(row, k) for row in rows], float) for k in _OF_A_TEST)
    return [row for row, clear in zip(rows, holm_significant(*columns), strict=True) if clear]


def _summary(results: xr.Dataset, measured: Tables) -> Iterator[Block]:
    yield Text(range_note(results.sizes["replicate"], uncertain_keys(results)))
    count = results.sizes["replicate"]
    money = money_words(results)
    names = m.names(results, "variant")[1:]
    each = {name: rows_of(measured, "differences", variant=name) for name in names}
    years: list[str | Cell] = ["Years", *(years_of(rows[0]) for rows in each.values())]
    items = by_item(headline(rows_of(measured, "differences"), whole=True)).values()
    items = [own for own in items if own[0].measure == "catch_t" or not unchanged(own)]

    def table(title: str, cell: Callable[..., Cell]) -> TableBlock:
        body = [years]
        for own in items:
            words, unit, write = measure_words(own[0], money)
            cells = {row.variant: cell(row, write) for row in own}
            body.append([f"{capitalised(words)}, {unit}", *(cells.get(name, "") for name in names)])
        return TableBlock([title, *names], body)

    caption = "Each variant less the base, by year."
    if count == 1:
        yield table("Change in", _cell)
        yield figure_block(difference_series(results), caption)
        return
    yield table(f"The effect: {range_name(count)}", _range_cell)
    yield Text(
        "Within a replicate, each variant has the same recruitment, chance events and drawn values "
        "as the base. The effect is their difference, over the years shown. Under its range is the "
        "chance of a loss, as a count of replicates; or the chance of a fall, for a measure in "
        "which neither direction is a loss.",
        "quiet",
    )
    caption += (
        f" Lines are means. Pale bands are the {range_name(count)} of single years, and dark bands "
        "are the 95% interval of the mean."
    )
    yield figure_block(difference_series(results), caption)
    yield table("The mean effect, and how well it is known", _cell)
    yield Text(
        "Under each mean is its 95% interval, and it is in bold if that leaves out zero. More "
        "replicates narrow this interval, but not the range of the effect.",
        "quiet",
    )


def _between(results: xr.Dataset, measured: Tables) -> Iterator[Block]:
    rows = rows_of(measured, "between_variants")
    pairs = list(dict.fromkeys((row.variant, row.against) for row in rows))
    if not pairs:
        return
    if len(pairs) > _MOST_PAIRS:
        yield Text(f"All {len(pairs)} pairs are in between_variants.csv.", "quiet")
        return
    money = money_words(results)
    body = []
    for own in by_item(headline(rows, whole=True)).values():
        if not unchanged(own):
            words, unit, write = measure_words(own[0], money)
            cells = {(row.variant, row.against): _range_cell(row, write) for row in own}
            body.append([f"{capitalised(words)}, {unit}", *(cells.get(pair, "") for pair in pairs)])
    yield Text(
        f"One variant less another, {years_of(rows[0])}, within each replicate. Two variants whose "
        "ranges against the base overlap can still differ clearly, as they share their luck."
    )
    headings = [f"{name} less {against}" for name, against in pairs]
    yield TableBlock([capitalised(range_name(results.sizes["replicate"])), *headings], body)


def _robustness(results: xr.Dataset, measured: Tables) -> Iterator[Block]:
    if "robustness" not in measured:
        return
    money = money_words(results)
    rules = m.names(results, "rule")
    yield Text(
        "The base and each variant were run again with every vessel on each rule. A rule that the "
        "scenario does not use has its default settings, and the fixed map is the base's mean "
        "effort. A conclusion holds if every rule's mean effect is clearly on the same "
        "side of zero."
    )
    signs = {
        "up": "\N{BLACK UP-POINTING TRIANGLE}",
        "down": "\N{BLACK DOWN-POINTING TRIANGLE}",
        "none": "0",
        "unclear": "?",
    }
    for name in m.names(results, "variant")[1:]:
        body = []
        for own in by_item(headline(rows_of(measured, "robustness", variant=name), True)).values():
            if not unchanged(own):
                verdict = Cell(own[0].verdict, bold=own[0].verdict == "holds")
                words = capitalised(measure_words(own[0], money)[0])
                body.append([words, *(signs[row.direction] for row in own), verdict])
        if body:
            caption = f"{quoted(name)} less the base under each rule: means, with 95% intervals."
            yield figure_block(robustness_figure(measured["robustness"], name, *money), caption)
            yield TableBlock([quoted(name), *rules, "Verdict"], body)


def _variant(results: xr.Dataset, measured: Tables, name: str) -> Iterator[Block]:
    whole = rows_of(measured, "differences", variant=name, by="all")
    if unchanged(whole):
        return
    yield from map(Text, variant_paragraphs(results, measured, name))
    years = years_of(whole[0])
    ranges = range_name(results.sizes["replicate"])
    if "drivers" in measured and leading_items(measured["drivers"], name):
        caption = (
            "Which uncertain keys drive the effect, and so are worth measuring. Blue keys raise "
            "the variant less the base, and orange keys lower it; a black key is text, or does "
            "both. Grey keys do not stand out from chance, or from a key that is drawn with them. "
            "Every key is in drivers.csv."
        )
        yield figure_block(
            drivers_figure(measured["drivers"], name, money_words(results).profit), caption
        )
    parts = rows_of(measured, "displacement", variant=name)
    for who in dict.fromkeys(
        row.who for row in parts if row.part == "displaced" and row.effort > 0
    ):
        own = {row.part: row for row in parts if row.who == who}
        if who == "anglers" and abs(own["port"].share - 1) < 0.005:
            trips = number(own["displaced"].effort)
            yield Text(f"Anglers lose {trips} trips a year, which they make nowhere else.")
            continue
        caption = (
            f"Where the {who}' effort went, {years_of(own['port'])}. "
            "Lines mark any boundary. The desk assumption spreads each month's closed effort over "
            "the open cells in proportion. The parts in (c) are net changes from the base, so some "
            f"may be negative; they add up to the whole. Whiskers are the {ranges} over "
            "replicates. Bands in (d) are 95% intervals of the mean change."
        )
        yield figure_block(displacement_figure(results, name, who, measured), caption)
    fleets_shown = any(row.who == "fleets" and row.effort > 0 for row in parts)
    if "effort_map" in results and not fleets_shown:
        caption = f"The variant less the base: means over replicates, {years}."
        yield figure_block(
            difference_map(results, name, list(range(whole[0].first_year, whole[0].last_year + 1))),
            caption,
        )
    yield from seabed_change_blocks(
        results, name, list(range(whole[0].first_year, whole[0].last_year + 1))
    )
    if vessels := rows_of(measured, "differences", variant=name, by="vessel", measure="profit"):
        signs = [row.difference > 0 for row in _standing_out(vessels)]
        caption = f"Winners and losers, {years}."
        if results.sizes["replicate"] > 1:
            caption += (
                f" Of {len(vessels)} vessels, {sum(signs)} clearly gain and {signs.count(False)} "
                "clearly lose on average, allowing for how many are tested. Bars are means, and "
                f"whiskers are the {ranges} over replicates."
            )
        base, run = (m.variant(results, one)["vessel"] for one in (None, name))
        if set(base.values) != set(run.values):
            caption += " A vessel missing from the base or the variant earns nothing there."
        yield figure_block(winners_figure(results, name, measured["differences"]), caption)
    yield from _group_tables(measured, name, money_words(results))


def _group_tables(measured: Tables, name: str, money: MoneyWords) -> Iterator[Block]:
    catch = {"catch_t": "Landings, t a year"}
    biomass = {"final_biomass_t": "Final biomass, t"}
    days = {"effort_days": "Days fished"}
    profit = {
        "profit": f"{capitalised(money.profit)}, {money.currency} a year",
        "present_value_profit": f"Its present value, {money.currency}",
    }
    revenue = {
        "revenue": f"Revenue, {money.currency} a year",
        "present_value_revenue": f"Its present value, {money.currency}",
    }
    wanted = {
        "port": catch | profit | {"steaming_days": "Days steaming", "fuel_l": "Fuel, l"},
        "landing_port": catch | revenue,
        "closure": biomass | catch | days,
        "substock": {"harvest_rate": "Harvest rate"}
        | biomass
        | {"years_depleted": f"Years under {m.DEPLETED:.0%}"},
        "species": catch | biomass | {"dead_discards_t": "Dead discards, t a year"},
        "sector": catch | {"effort": "Days or trips", "catch_rate": "kg a day or trip"} | profit,
    }
    drawn = False
    for by, columns in wanted.items():
        each = {
            key: rows_of(measured, "differences", variant=name, by=by, measure=key)
            for key in columns
        }
        first = next(iter(each.values()))
        if len(first) < 2:
            continue
        each = {key: own for key, own in each.items() if any(row.base or row.value for row in own)}
        clear = {(row.group, key) for key, own in each.items() for row in _standing_out(own)}
        cells = {
            (row.group, key): _group_cell(row, (row.group, key) in clear)
            for key, own in each.items()
            for row in own
        }
        largest = np.argsort([-abs(np.nan_to_num(row.difference)) for row in first])
        shown = [first[k].group for k in sorted(largest[:_MOST_ROWS])]
        body = [[group, *(cells[group, key] for key in each)] for group in shown]
        yield TableBlock(
            [_GROUP_TITLES.get(by, f"Change by {by}"), *(columns[key] for key in each)], body
        )
        if "partly inside" in shown and by == "closure":
            yield Text("A cell that is partly inside counts whole, with its open water.", "quiet")
        if len(first) > _MOST_ROWS:
            more = f"The {_MOST_ROWS} largest of {len(first)}. All are in differences.csv."
            yield Text(more, "quiet")
        drawn = True
    if drawn:
        yield Text(
            "These tables give the range of each effect over replicates. A * marks a mean that is "
            "clearly not zero, even allowing for the number of groups in its column (Holm's "
            "method).",
            "quiet",
        )
