"""A run's or a comparison's answer as text for a terminal."""

import textwrap

import xarray as xr

from .answers import answers
from .basis import basis, caveats_of
from .comparison_summary import Tables, rows_of, unchanged
from .notices import Subject, notice_lines
from .range_words import effect_range, loss_chance, range_name
from .words import headline, interval, measure_words, money_words, signed

_WIDTH = 100


def answer_text(results: xr.Dataset, measured: Tables) -> str:
    """For each variant its change, what follows and its main effects; then what they rest on."""
    parts = []
    for answer in answers(results, measured):
        lines = [_wrapped(f"{answer.variant}: {answer.change}")]
        lines += [_wrapped(f"{answer.years}: {answer.effect}", "  ")]
        lines += [_wrapped(answer.rests_on, "  ")] if answer.rests_on else []
        parts += [
            "\n".join(lines),
            textwrap.indent(_effects(results, measured, answer.variant), "  "),
        ]
    grounds = [one for one in basis(results, measured, caveats_of(results)) if one.lead]
    lines = [_wrapped(f"{one.lead} {one.text}", "  ") for one in grounds]
    return "\n\n".join([*filter(None, parts), "\n".join(["What this rests on", *lines])])


def notices_text(results: xr.Dataset) -> str:
    """The notices by subject. Those on the scenario are left out, as they came before the run."""
    return "\n".join(
        _wrapped(f"Warning: {line}")
        for subject, lines in notice_lines(results).items()
        for line in lines
        if subject is not Subject.SCENARIO
    )


def _effects(results: xr.Dataset, measured: Tables, variant: str) -> str:
    """One variant's headline effects in columns: their ranges, and then their means."""
    money = money_words(results)
    ranges = f"effect, {range_name(results.sizes['replicate'])}"
    lines = [("measure", "base", ranges, "a loss in", "mean", "95% interval of mean")]
    for row in headline(rows_of(measured, "differences", variant=variant)):
        if not unchanged([row]):
            words, unit, write = measure_words(row, money)
            event, count = loss_chance(row)
            base = signed(row.base, write).lstrip("+")
            chance = count if event == "loss" else f"(a fall) {count}"
            mean = (signed(row.difference, write), interval(row, write))
            lines.append((f"{words}, {unit}", base, effect_range(row, write), chance, *mean))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(f"{x:{a}{w}}" for x, a, w in zip(line, "<>>>><", widths, strict=True)).rstrip()
        for line in lines
        if len(lines) > 1
    )


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent="  ", break_on_hyphens=False
    )
