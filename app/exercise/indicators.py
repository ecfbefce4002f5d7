"""The reference points (Fisher 2012), and the score for coming near them."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...spatial.fish.species import Species
from .rounds import FISH

SCORE_VERSION = 2
"""Version 1 took F of the fish that were legal after the decision, and not before it."""


class Reference(NamedTuple):
    """An indicator's value with no fishing, at its target and at its limit."""

    unfished: float
    target: float
    limit: float

    def past(self, values: Floats | float, point: float) -> Floats:
        """Whether values lie beyond a point, on the side of more fishing."""
        return np.asarray((values - point) * (self.limit - self.target) > 0)

    def status(self, value: float) -> str:
        """Where a value stands against the target and the limit, in words."""
        if self.past(value, self.limit):
            return "past the limit"
        return "past the target" if self.past(value, self.target) else "within the target"

    def position(self, value: float) -> float:
        """0 with no fishing, 1 at the target and 2 at the limit, with straight lines between."""
        if self.past(value, self.target):
            return 1 + (value - self.target) / (self.limit - self.target)
        return (value - self.unfished) / (self.target - self.unfished)


def references(natural_mortality: float) -> dict[str, Reference]:
    """The reference points for F and for the spawning potential ratio, given M per year."""
    return {
        "fishing_rate": Reference(0.0, 2 / 3 * natural_mortality, natural_mortality),
        "spawning_potential": Reference(1.0, 0.4, 0.3),
    }


def scored_shares(species: Species, min_length_mm: float) -> Floats:
    """The share of each class's legal fish, and of its undersized fish, that F is taken over.

    They are the fish that were legal under the starting rules. The reference points hold for one
    range of sizes. If the range rose with the minimum length, F would leave out the very fish that
    the rule protects, and a decision could score worse for leaving the stock better off.
    """
    below_limit = species.classes.share_below(min_length_mm)
    below_start = species.classes.share_below(FISH[species.name].start.min_length_mm)
    counted = np.array(
        [1 - np.maximum(below_limit, below_start), np.maximum(below_limit - below_start, 0)]
    )
    whole = np.array([1 - below_limit, below_limit])
    return np.divide(counted, whole, out=np.zeros_like(counted), where=whole > 0)


def score(fishing_rate: float, spawning_potential: float, natural_mortality: float) -> float:
    """A score from 0 to 100, for the indicator that shows the heavier fishing.

    It is 100 at that indicator's target and 50 at its limit, and halves with each such step beyond.
    Short of the target it falls in a line to 0 at no fishing, so shutting the fishery does not
    win. One set of rules can seldom meet both targets exactly, so the other indicator need only
    be on the safe side. The formula is Fleetwake's own.
    """
    pairs = zip(
        references(natural_mortality).values(), (fishing_rate, spawning_potential), strict=True
    )
    worst = max(reference.position(value) for reference, value in pairs)
    return 100 * min(worst, 0.5 ** (worst - 1))
