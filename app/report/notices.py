"""A run's warnings, merged across variants, grouped by their subject and ranked."""

import enum
import re
from collections.abc import Iterator
from typing import NamedTuple

import xarray as xr

from ..analysis import measures as m
from .document import Block, Listing, Text
from .words import listed, percent, quoted

_DECISIONS = re.compile(r"in ([\d,]+) of its ([\d,]+) decisions")
_FIGURES_AND_NAMES = re.compile(r"(?<![\w.])\d[\d,]*(?:\.\d+)?|'[^']*'")
_RARE = 0.01
"""A problem in a smaller share of a control's decisions is only counted."""


class Subject(enum.Enum):
    """What a notice is about. The first is the likeliest to change an answer."""

    SCENARIO = "The scenario"
    CELL_SIZE = "Cell size"
    CONTROL = "Harvest control"


class Notice(NamedTuple):
    """Warnings that differ only in their variant, their figures or a quoted name."""

    subject: Subject
    text: str
    variants: list[str]
    """Those that it was given for. It is empty if it was given for the base."""
    is_rare: bool = False


def notices(results: xr.Dataset) -> list[Notice]:
    """The results' warnings, with the most important first.

    Within a subject, those of single variants lead, as they bear on a difference directly. A
    control's problems are in order of how often they arose.
    """
    names = m.names(results, "variant") if "variant" in results.dims else []
    alike: dict[str, list[tuple[str, str]]] = {}
    for line in results.attrs["warnings"].splitlines():
        variant = max((n for n in names if line.startswith(f"variant {n}: ")), key=len, default="")
        text = line.removeprefix(f"variant {variant}: ")
        key, _, problem = text.partition(": ")
        alike.setdefault(key + _FIGURES_AND_NAMES.sub("#", problem), []).append((variant, text))
    ranked = sorted(map(_merged, alike.values()), key=lambda pair: pair[0])
    return [notice for _, notice in ranked]


def _merged(warnings: list[tuple[str, str]]) -> tuple[tuple[int, float], Notice]:
    """One notice for several warnings, after its rank."""
    variants = list(dict.fromkeys(variant for variant, _ in warnings))
    variants = [] if "" in variants else variants
    texts = list(dict.fromkeys(text for _, text in warnings))
    if counts := [found for text in texts if (found := _DECISIONS.search(text))]:
        shares = [int(one[1].replace(",", "")) / int(one[2].replace(",", "")) for one in counts]
        ends = dict.fromkeys(percent(share) for share in (min(shares), max(shares)))
        text = _DECISIONS.sub(f"in {' to '.join(ends)} of its decisions", texts[0])
        return (2, -max(shares)), Notice(Subject.CONTROL, text, variants, max(shares) < _RARE)
    text = texts[0] + (f" ({len(texts) - 1} more like it.)" if len(texts) > 1 else "")
    subject = Subject.CELL_SIZE if "the cell size" in text else Subject.SCENARIO
    return (list(Subject).index(subject), -len(variants)), Notice(subject, text, variants)


def notice_lines(results: xr.Dataset) -> dict[Subject, list[str]]:
    """The notices under each subject that has any, as sentences."""
    lines: dict[Subject, list[str]] = {}
    found = notices(results)
    for notice in found:
        if not notice.is_rare:
            whose = f"In {listed([*map(quoted, notice.variants)])}, " if notice.variants else ""
            lines.setdefault(notice.subject, []).append(whose + notice.text)
    if rare := sum(notice.is_rare for notice in found):
        kinds = "1 kind" if rare == 1 else f"{rare} kinds"
        lines.setdefault(Subject.CONTROL, []).append(
            f"{kinds} of problem arose in under {_RARE:.0%} of decisions."
        )
    return lines


def notice_blocks(results: xr.Dataset) -> Iterator[Block]:
    """The notices by subject, and then every warning as it was given."""
    for subject, lines in notice_lines(results).items():
        style = "quiet" if subject is Subject.CONTROL else "warning"
        for number, line in enumerate(lines):
            yield Text(line, style, lead=f"{subject.value}." if number == 0 else "")
    if results.attrs["warnings"]:
        yield Listing("Every warning in full", results.attrs["warnings"])
