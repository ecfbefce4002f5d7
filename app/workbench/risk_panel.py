"""The risk screen."""

from collections.abc import Callable

from ..exercise.assessing import RoundAssessment
from ..exercise.risk import (
    CONSEQUENCES,
    HAZARDS,
    INDICATORS,
    LIKELIHOODS,
    Risk,
    likelihood,
    screen_risk,
)
from .assessment_panel import Help
from .parts import Choice, Tag

_UNRATED = 0
_USUAL_CONSEQUENCE = 4


def opening_ratings(assessment: RoundAssessment) -> dict[str, Risk]:
    """The indicators' likelihoods, from the assessment. No hazard is rated yet."""
    return {
        name: Risk(likelihood(one.past_target, one.past_limit), _USUAL_CONSEQUENCE)
        for name, one in assessment.indicators.items()
    }


def RiskScreen(
    assessment: RoundAssessment,
    ratings: dict[str, Risk],
    on_ratings: Callable[[dict[str, Risk]], None],
) -> None:
    """A row for each indicator and hazard, and the overall risk."""

    def rate(name: str, field: str) -> Callable[[int], None]:
        def rated(level: int) -> None:
            now = dict(ratings)
            now[name] = now.get(name, Risk(1, _USUAL_CONSEQUENCE))._replace(**{field: level})
            on_ratings({key: risk for key, risk in now.items() if risk.likelihood != _UNRATED})

        return rated

    with Tag("section", style="card stack risks"):
        Help("risk", style="heading")
        for name, words in ({k: INDICATORS[k] for k in assessment.indicators} | HAZARDS).items():
            risk = ratings.get(name)
            with Tag("div", style="risk", role="group", **{"aria-label": words}):
                if (one := assessment.indicators.get(name)) and risk:
                    Tag(
                        "p",
                        f"{words}: {one.past_target:.0%} chance that it is past the target, "
                        f"and {one.past_limit:.0%} past the limit",
                    )
                    Tag("p", f"Likelihood {risk.likelihood} of {len(LIKELIHOODS)}")
                else:
                    Tag("p", words)
                    levels = {_UNRATED: "not rated"} | _scale(LIKELIHOODS)
                    Choice(
                        "Likelihood",
                        levels,
                        risk.likelihood if risk else _UNRATED,
                        rate(name, "likelihood"),
                    )
                if risk:
                    Choice(
                        "Consequence",
                        _scale(CONSEQUENCES),
                        risk.consequence,
                        rate(name, "consequence"),
                    )
                    Tag("b", str(risk.likelihood * risk.consequence))
        if (overall := screen_risk(ratings)) is not None:
            Tag("p", f"Overall risk: {overall:.1f}, on a scale from 1 to 36", "overall")


def _scale(words: tuple[str, ...]) -> dict[int, str]:
    return {level: f"{level}, {word}" for level, word in enumerate(words, 1)}
