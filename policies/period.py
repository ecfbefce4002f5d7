"""When something is in force."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Period:
    """From `first` to `last` inclusive, as (year, month), in the listed months. January is 1."""

    first: tuple[int, int] = (0, 1)
    last: tuple[int, int] = (10**6, 12)
    months: tuple[int, ...] = tuple(range(1, 13))

    def covers(self, year: int, month: int) -> bool:
        return self.first <= (year, month) <= self.last and month in self.months

    def overlaps(self, other: "Period") -> bool:
        """Whether some month lies in both."""
        (year, _), last = max(self.first, other.first), min(self.last, other.last)
        dates = ((y, month) for y in (year, year + 1) for month in self.months if y <= last[0])
        return any(self.covers(*date) and other.covers(*date) for date in dates)
