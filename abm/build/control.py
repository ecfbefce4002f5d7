"""A harvest control, with its programmes, assessment and rule."""

import math

import numpy as np

from ...assessment import (
    Assessment,
    CatchabilityTracking,
    DelayDifference,
    ParallelPopulations,
    parallel_populations,
)
from ...assessment.delay_difference import from_life_history
from ...policies import (
    CatchTrigger,
    ConstantCatch,
    ConstantRate,
    Escapement,
    HarvestControl,
    HarvestRule,
    HockeyStick,
)
from ...spatial.arrays import KG_PER_T, Floats
from ...spatial.errors import InputError, located, position
from ..monitoring.sampler import Programme
from ..scenario import control as keys
from ..user_code import UserCode
from .names import ANGLERS, FLEETS, Directory

_USABLE = {
    "parallel-populations": parallel_populations.MEASURES,
    "catchability-tracking": ("harvest-rate",),
}
_PROGRAMMES = {
    "parallel-populations": "a survey, catch rates, mean weight or tags",
    "catchability-tracking": "tags",
}


def build_control(
    settings: keys.HarvestControlSettings,
    names: Directory,
    programmes: list[Programme],
    code: UserCode,
) -> HarvestControl:
    """Refuses a loop whose parts cannot feed each other."""
    s = names.species(settings.species)
    kinds = FLEETS + ANGLERS * (settings.limit == "catch")
    sectors, shares = names.sharing(settings.sectors, settings.shares, kinds, s)
    _check_needs(settings)
    with located("monitoring"):
        used = _programmes(settings, [one for one in programmes if one.species == s])
    with located("assessment"):
        assessment = _assessment(settings.assessment, s, names, used, code)
    with located("harvest_rule"):
        rule = _rule(settings, s, names, code)
    return HarvestControl(
        sectors=sectors,
        shares=shares,
        species=s,
        limit=settings.limit,
        rule=rule,
        assessment=assessment,
        programmes=tuple(one.name for one in used),
        max_change=settings.max_change or math.inf,
        max_growth=settings.max_growth or math.inf,
        every_years=settings.every_years,
        lag_years=settings.lag_years,
        implementation_bias=settings.implementation_bias,
        implementation_cv=settings.implementation_cv,
        phase_in=tuple(settings.phase_in),
    )


def _check_needs(settings: keys.HarvestControlSettings) -> None:
    rule, assessment = settings.harvest_rule.kind, settings.assessment
    if isinstance(settings.harvest_rule, keys.UserClassSettings):
        return
    if rule == "catch-trigger" or (rule, settings.limit) == ("constant-catch", "catch"):
        settings.unused("assessment", "monitoring", because=f"on the rule {rule}")
        if rule == "constant-catch":
            settings.unused("every_years", "lag_years", because=f"on the rule {rule}")
    elif assessment is None:
        raise InputError(
            'is needed. Give "catchability-tracking", or a table of kind "parallel-populations".',
            "assessment",
        )
    elif assessment.kind == "catchability-tracking" and (
        settings.limit == "catch" or rule != "constant-rate"
    ):
        raise InputError(
            'gives no biomass, so serves only limit = "effort" at a constant rate. Use '
            '"parallel-populations".',
            "assessment",
        )


def _programmes(settings: keys.HarvestControlSettings, own: list[Programme]) -> list[Programme]:
    known = [one.name for one in own]
    named = [
        own[position(name, known, "programme of its species")] for name in settings.monitoring or ()
    ]
    kind = settings.assessment.kind if settings.assessment else ""
    if kind not in _USABLE:
        return named or own * bool(kind or ":" in settings.harvest_rule.kind)
    usable = [one for one in named or own if one.sampler.measure in _USABLE[kind]]
    if not usable or (len(usable) < len(named) and ":" not in settings.harvest_rule.kind):
        mend = "Name only those." if named else "Add a [monitoring.NAME] table."
        raise InputError(f"{kind} needs {_PROGRAMMES[kind]}. {mend}")
    return named or (own if ":" in settings.harvest_rule.kind else usable)


def _assessment(
    settings: keys.AssessmentSettings | None,
    species: int,
    names: Directory,
    programmes: list[Programme],
    code: UserCode,
) -> Assessment | None:
    match settings:
        case None:
            return None
        case keys.UserClassSettings():
            return code.make(settings.kind, Assessment, settings.options)
        case keys.CatchabilityTrackingSettings():
            return CatchabilityTracking(settings.yearly_change_cv)
        case keys.ParallelPopulationsSettings():
            if all(one.sampler.measure != "cpue" for one in programmes):
                settings.unused("cpue_power", because="without catch rates")
            given = settings.model_dump(include=set(DelayDifference._fields), exclude_none=True)
            if len(given) < len(DelayDifference._fields):
                given = from_life_history(names.biology.species[species])._asdict() | given
            whole_t = np.linspace(*settings.unfished_vulnerable_t, num=settings.hypotheses)
            unfished_kg = whole_t * KG_PER_T / len(names.chart.areas)
            model = DelayDifference(**given).checked()
            return ParallelPopulations(model, unfished_kg, settings.cpue_power)


def _rule(
    control: keys.HarvestControlSettings, species: int, names: Directory, code: UserCode
) -> HarvestRule:
    def rate(given: float | None) -> float:
        if not 0 < (found := given or names.biology.optimal_rate(species)) < math.inf:
            raise InputError("is needed, as this species' yield has no peak.", "fishing_rate")
        return found

    match rule := control.harvest_rule:
        case keys.UserClassSettings():
            return code.make(rule.kind, HarvestRule, rule.options)
        case keys.ConstantRateSettings():
            return ConstantRate(rate(rule.fishing_rate))
        case keys.ConstantCatchSettings():
            return ConstantCatch(_by_area_kg(rule.catch_t, names, "catch_t"))
        case keys.HockeyStickSettings():
            return HockeyStick(rate(rule.fishing_rate), rule.reduce_below, rule.stop_below)
        case keys.EscapementSettings():
            leave_kg = None if rule.leave_t is None else _by_area_kg(rule.leave_t, names, "leave_t")
            return Escapement(leave_kg, rule.leave_share or 0.0, rule.take_share)
        case keys.CatchTriggerSettings():
            terms = rule.model_dump(exclude={"kind"})
            return CatchTrigger(limits_days=control.limit == "effort", **terms)


def _by_area_kg(amount_t: float | dict[str, float], names: Directory, key: str) -> Floats:
    areas = names.chart.areas
    if not isinstance(amount_t, dict):
        return np.full(len(areas), amount_t * KG_PER_T / len(areas))
    with located(key):
        for name in amount_t:
            position(name, areas, "area")
        for name in sorted(set(areas) - set(amount_t)):
            raise InputError(f"has nothing for the area {name!r}. Give each its own.")
    return np.array([amount_t[name] * KG_PER_T for name in areas])
