"""A fleet's fuel price as steps by month. A month is counted from January of year 0."""

from typing import Any

from ...abm.scenario import Scenario
from ...abm.scenario.tables import Steps
from ...abm.scenario.toml_text import dotted_key

Prices = dict[int, float]
"""The price from each month on, in order of time."""


def price_key(fleet: str) -> str:
    """The dotted key of a fleet's fuel price."""
    return dotted_key("fleets", fleet, "fuel_price_per_l")


def fuel_prices(scenario: Scenario, fleet: str) -> Prices:
    """A fleet's prices. One that buys no fuel has a single price of zero."""
    price = getattr(scenario.fleets[fleet], "fuel_price_per_l", 0.0)
    if not isinstance(price, Steps):
        return {12 * scenario.simulated_years.start: price}
    months = [12 * year + month - 1 for year, month in price.dates]
    return dict(sorted(zip(months, price.value, strict=True)))


def price_in(prices: Prices, month: int) -> float:
    """The price that holds in a month. The first holds before it too."""
    return prices[max((start for start in prices if start <= month), default=min(prices))]


def spliced(earlier: Prices, later: Prices) -> dict[str, list[Any]]:
    """The table of steps that follows `earlier` until `later` begins."""
    steps = {month: price for month, price in earlier.items() if month < min(later)} | later
    return {
        "year": [month // 12 for month in steps],
        "month": [month % 12 + 1 for month in steps],
        "value": list(steps.values()),
    }
