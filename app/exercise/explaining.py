"""Why a round ended as it did, where that is not what a player would expect."""

from ..report.words import percent, rounded
from .playing import RoundResult
from .rounds import Round

_NOTABLE_RISE = 1.05  # in the fishing rate of large fish
_NOTABLE_SHARE = 0.15  # of the fish kept; the starting rules give less


def explanations(played: Round, outcome: RoundResult) -> list[str]:
    """A paragraph on a longer minimum length, and one on undersized fish, where each matters."""
    return [text for text in (_longer_minimum(played, outcome), _undersized(outcome)) if text]


def _longer_minimum(played: Round, outcome: RoundResult) -> str:
    other = outcome.at_starting_length
    if other is None:
        return ""
    old_mm = played.fish.start.min_length_mm
    new_mm = outcome.after.returns.controls.min_length_mm
    rate = outcome.truth.legal_fishing_rate
    other_rate = other.truth.legal_fishing_rate
    scored = (
        f"The score goes by all fish of {old_mm} mm and over, those that you have protected "
        f"included, and their rate is {outcome.truth.fishing_rate:.3f}."
    )
    if rate < _NOTABLE_RISE * other_rate:
        return (
            f"Your minimum length spares the smaller fish. Those of {new_mm} mm and over are still "
            f"fished at {rate:.3f} a year. {scored}"
        )
    return (
        "Your minimum length spares the smaller fish, but moves the fishing onto the large ones. "
        "Fewer of the fish hooked are legal, so bags fill more slowly: anglers may keep "
        f"{percent(outcome.after.returns.kept_share)} of the legal fish that they hook, against "
        f"{percent(other.kept_share)} under your other rules with a minimum of {old_mm} mm. So "
        f"fish of {new_mm} mm and over are fished at {rate:.3f} a year, against {other_rate:.3f}. "
        + scored
    )


def _undersized(outcome: RoundResult) -> str:
    fishing = outcome.fishing
    illegal = fishing["illegal_fish_after"]
    kept = fishing["kept_fish_after"]
    if illegal <= _NOTABLE_SHARE * kept:
        return ""
    return (
        f"Of the {rounded(kept)} fish kept a year, {percent(illegal / kept)} are undersized. "
        f"Anglers keep {percent(1 - outcome.after.steady.compliance)} of the undersized fish that "
        "they hook, and those do not count towards a bag or boat limit. So under a tight limit or "
        "a long minimum they make up much of the catch, and of the samples."
    )
