"""Playing a round: what a player is shown before deciding, and what the decision leads to."""

import functools
from typing import NamedTuple

from .assessing import RoundAssessment, assess
from .fishery import RECENT_YEARS, Truth, simulate_round, starting_world
from .indicators import Reference, references, score
from .rounds import ROUNDS, Controls, Round


class LengthUnchanged(NamedTuple):
    """What the player's other rules would have done with the starting minimum length."""

    truth: Truth
    kept_share: float
    """The share of the legal fish hooked that anglers could have kept."""


class RoundResult(NamedTuple):
    """A round, played."""

    before: RoundAssessment
    after: RoundAssessment
    truth: Truth
    """The true final state. The score is from this, so a lucky sample cannot raise it."""
    score: float
    """The player's score, from 0 to 100."""
    at_starting_length: LengthUnchanged | None = None
    """Given where the player raised the minimum length, to show what that did."""

    @property
    def references(self) -> dict[str, Reference]:
        """The target and limit of each indicator."""
        return references(self.after.steady.natural_mortality)

    @property
    def past_limit(self) -> bool:
        """Whether either indicator truly ended past its limit."""
        truth = self.truth._asdict()
        return any(one.past(truth[name], one.limit) for name, one in self.references.items())

    @property
    def fishing(self) -> dict[str, float]:
        """Fish and trips, a year: means of the recent years before and after."""
        return {
            f"{name}_{when}": float(getattr(one.returns, name)[-RECENT_YEARS:].mean())
            for name in ("kept_fish", "illegal_fish", "killed_fish", "trips")
            for when, one in (("before", self.before), ("after", self.after))
        }


@functools.lru_cache(maxsize=len(ROUNDS))
def round_briefing(played: Round, seed: int = 0) -> RoundAssessment:
    """The assessment as a round opens. Every player of a workshop gets the same one."""
    returns, _ = simulate_round(played, None, seed)
    return assess(starting_world(played), returns)


def play_round(played: Round, controls: Controls, seed: int = 0) -> RoundResult:
    """Run the new rules for the species' years, assess the stock again, and score it."""
    returns, truth = simulate_round(played, controls, seed)
    after = assess(starting_world(played), returns)
    points = score(truth.fishing_rate, truth.spawning_potential, after.steady.natural_mortality)
    return RoundResult(
        before=round_briefing(played, seed),
        after=after,
        truth=truth,
        score=points,
        at_starting_length=_at_starting_length(played, controls, seed),
    )


def _at_starting_length(played: Round, controls: Controls, seed: int) -> LengthUnchanged | None:
    old_mm = played.fish.start.min_length_mm
    if controls.min_length_mm <= old_mm:
        return None
    returns, truth = simulate_round(played, controls._replace(min_length_mm=old_mm), seed)
    return LengthUnchanged(truth=truth, kept_share=returns.kept_share)
