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
