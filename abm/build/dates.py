"""Start and end dates, checked against the years that are run."""

from collections.abc import Callable

from ...core.errors import InputError
from ...policies.period import Period
from ..scenario.values import Dated

Warn = Callable[[str], None]
Warner = Callable[[str], Warn]
"""Gives the function that warns about one key."""


def period(settings: Dated, years: range, warn: Warn, months: list[int] | None = None) -> Period:
    """The period in which a setting is in force.

    Args:
        settings: The table with `start` and `end`.
        years: The years in which it could act.
        warn: Called if the dates do not fit those years.
        months: The calendar months in which it applies. By default all.
    """
    first = _month(settings.start, 1) or (years.start, 1)
    last = _month(settings.end, 12) or Period().last
    if last < first:
        raise InputError(f"is before the start, {first[0]}-{first[1]:02}. Make it later.", "end")
    span = Period(first, last, tuple(months or range(1, 13)))
    hint = _if_counted_from_one(settings, years)
    if not any(span.covers(year, month) for year in years for month in span.months):
        warn(f"has no effect, as it is never in force in {years.start}-{years.stop - 1}.{hint}")
    elif first[0] < years.start:
        warn(f"starts in {first[0]}, but can act only from {years.start}.{hint}")
    return span


def _if_counted_from_one(settings: Dated, years: range) -> str:
    """Advice for a date that looks like a year of the run, and not of the calendar."""
    for date in (settings.start, settings.end):
        if isinstance(date, int) and 1 <= date <= len(years) < years.start:
            return f" Dates are calendar years: year {date} of the run is {years[date - 1]}."
    return ""


def _month(date: int | str | None, default_month: int) -> tuple[int, int] | None:
    if isinstance(date, str):
        year, month = date.split("-")
        return int(year), int(month)
    return None if date is None else (date, default_month)
