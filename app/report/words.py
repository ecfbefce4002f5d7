"""Numbers and names as the report writes them."""

from collections.abc import Callable

import xarray as xr

from ..analysis.measures import over_replicates


def quoted(name: str) -> str:
    return f"\u201c{name}\u201d"


def span(years: xr.DataArray) -> str:
    """A year, or a range of years."""
    first, last = int(years[0]), int(years[-1])
    return str(first) if first == last else f"{first}\N{EN DASH}{last}"


def number(value: float) -> str:
    """About three significant figures, without exponents."""
    size = abs(value)
    return (
        f"{value:,.0f}"
        if size >= 20 or size == 0
        else f"{value:.1f}"
        if size >= 1
        else f"{value:.2f}"
    )


def with_range(values: xr.DataArray, write: Callable[[float], str] = number, unit: str = "") -> str:
    """The median over replicates, with the range that holds 90% of them if they differ."""
    low, median, high = (write(float(value)) for value in over_replicates(values))
    return median + unit + f" ({low} to {high}{unit})" * (low != high)


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else f"{share:.0%}"
