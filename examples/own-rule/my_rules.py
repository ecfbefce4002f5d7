"""A choice rule of your own. Try: fleetwake compare examples/own-rule"""

from fleetwake.abm import ChoiceRule, Trip


class GoodEnough(ChoiceRule):
    """Fish the nearest known ground that should pay enough; failing that, try somewhere new."""

    def __init__(self, enough: float = 3000.0) -> None:
        self.enough = enough

    def choose_ground(self, trip: Trip) -> int | None:
        for cell, profit, known in zip(trip.cells, trip.expected_profit, trip.known, strict=True):
            if known and profit >= self.enough:
                return cell
        paying = trip.cells[trip.expected_profit > 0]
        return trip.rng.choice(paying) if len(paying) else None  # None stays in port
