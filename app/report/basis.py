"""What a result rests on: unsettled parameters, forecast skill, cell size and behaviour."""

import math
import tomllib
from collections.abc import Iterator

import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import LEAST_FOR_RANGE, uncertain_keys
from ..wording import counted
from .cell_size import cell_size_sentences
from .changes import key_in_words
from .comparison_summary import Tables, rows_of, verdict_sentences
from .document import Text
from .driver_findings import leading_items
from .findings import main_effects
from .notices import Subject, notices
from .scenario_notes import STOCK_SIZE_IS_OPEN, Caveats, caveats_in
from .words import MoneyWords, listed, measure_words, money_words, quoted, short_keys

_MOST_KEYS_NAMED = 5


def caveats_of(results: xr.Dataset) -> Caveats:
    """What the notes of the results' scenario say of its grounds."""
    return caveats_in(tomllib.loads(results.attrs["scenario"]).get("notes", ""))


def basis(results: xr.Dataset, measured: Tables, caveats: Caveats) -> Iterator[Text]:
    """A short paragraph on each thing that all the variants' results rest on."""
    parts = {
        "Parameters.": _parameters(results, caveats),
        "Forecast skill.": [caveats.skill or "The model has not been tested against a logbook."],
        "Cell size.": _cell_size(results, measured),
        "Replicates.": _replicates(results.sizes["replicate"]),
        "Net revenue.": _net_revenue(results),
        "Notices.": _input_notices(results),
    }
    for lead, sentences in parts.items():
        if text := " ".join(sentences):
            yield Text(text, lead=lead)
    yield from (Text(line, "quiet") for line in caveats.assumed)


def variant_basis(results: xr.Dataset, measured: Tables, variant: str) -> Iterator[str]:
    """Sentences on what one variant's effect rests on, beyond what all of them do."""
    money = money_words(results)
    if "drivers" in measured:
        yield from _drivers(measured, variant, money)
    if halved := rows_of(measured, "cell_size_effects", variant=variant):
        yield from cell_size_sentences(halved, money)
    own = {notice.subject for notice in notices(results) if variant in notice.variants}
    if Subject.CELL_SIZE in own and not halved:
        yield "The cells may be too large for this change, so its effect may depend on the grid."
    if Subject.SCENARIO in own:
        yield "One of its settings may not act as meant: see the notices."
    yield from verdict_sentences(rows_of(measured, "robustness", variant=variant), money)


def _drivers(measured: Tables, variant: str, money: MoneyWords) -> Iterator[str]:
    """The uncertain key that each effect depends on most."""
    items = leading_items(measured["drivers"], variant)
    driven: dict[str, list[str]] = {}
    shown = {(row.group, row.measure) for row in main_effects(measured, variant)}
    for first, *_ in items:
        if first.stands_out and (first.group, first.measure) in shown:
            driven.setdefault(first.key, []).append(measure_words(first, money)[0])
    names = short_keys([row.key for row in items[0]]) if items else {}
    for key, measures in driven.items():
        yield f"The effect on {listed(measures)} depends most on {key_in_words(names[key])}."


def _parameters(results: xr.Dataset, caveats: Caveats) -> Iterator[str]:
    if caveats.stock_size_is_open:
        yield STOCK_SIZE_IS_OPEN
    if caveats.undetermined:
        yield f"The logbook does not determine {_some(caveats.undetermined)}."
    if caveats.guessed:
        yield f"The draft guessed at {_some(caveats.guessed)}."
    if keys := uncertain_keys(results):
        yield f"The ranges cover chance and {counted(len(keys), 'uncertain value')}."
        yield "Every other value, and the model itself, is taken as right."
    else:
        yield "Every value is taken as known. The ranges cover chance alone, and are too narrow."


def _some(keys: list[str]) -> str:
    names = list(short_keys(keys).values())
    more = len(names) - _MOST_KEYS_NAMED
    return listed([*names[:_MOST_KEYS_NAMED], f"{more} more"] if more > 1 else names)


def _cell_size(results: xr.Dataset, measured: Tables) -> Iterator[str]:
    side_km = math.sqrt(float(results["cell_area_km2"].mean()))
    yield f"Cells are about {side_km:.3g} km across."
    warned = [notice for notice in notices(results) if notice.subject is Subject.CELL_SIZE]
    if any(not notice.variants for notice in warned):
        yield "The base's results may depend on that: see the notices."
    if variants := list(dict.fromkeys(name for notice in warned for name in notice.variants)):
        yield f"That may be too large for {listed([*map(quoted, variants)])}."
    if "cell_size_effects" in measured:
        yield "The comparison was repeated on cells of half the size."
    elif "differences" in measured:
        yield "No other size was tried (--half-cells)."


def _replicates(count: int) -> Iterator[str]:
    if count == 1:
        yield "There is one, so any result may be chance."
    elif count < LEAST_FOR_RANGE:
        outside = 2 / (count + 1)
        yield f"There are only {count}."
        yield f"Another would fall outside a range {outside:.0%} of the time."
    else:
        yield f"Each of the {count:,} is one possible future. A range holds 90% of them."


def _net_revenue(results: xr.Dataset) -> Iterator[str]:
    if m.has(results, *m.FLEETS) and money_words(results).profit != "profit":
        yield "It is revenue less costs, but not every fleet's fixed costs are given."


def _input_notices(results: xr.Dataset) -> Iterator[str]:
    if count := sum(notice.subject is Subject.SCENARIO for notice in notices(results)):
        yield f"Read the {counted(count, 'notice')} on the scenario, below."
