"""A species' classes and calendar, from its life table or its usual parameters."""

import math

import numpy as np
from scipy import special

from ...spatial.arrays import Floats
from ...spatial.errors import InputError, located
from ...spatial.fish.species import Calendar, FishClasses, ageing
from ..scenario import Scenario
from ..scenario.species import DEFAULT_MAX_AGE, Growth, Ogive, SpeciesSettings


def by_class(curve: list[float] | Ogive, age_years: Floats, length_mm: Floats | None) -> Floats:
    """A share for each class, from a list or a curve."""
    if isinstance(curve, list):
        if len(curve) != age_years.size:
            raise InputError(
                f"has {len(curve)} values. Give one for each of {age_years.size} ages."
            )
        return np.array(curve)
    x, half, most = age_years, curve.age50, curve.age95
    if half is None:
        x, half, most = lengths(length_mm), curve.length50_mm or 0.0, curve.length95_mm
    if most is not None:
        return special.expit(math.log(19) * (x - half) / (most - half))
    if curve.power is not None and half > 0:
        return special.expit(curve.power * np.log(np.maximum(x, 1e-300) / half))
    return (x >= half - 1e-9).astype(float)


def lengths(length_mm: Floats | None) -> Floats:
    """Lengths by class, for a setting that cannot do without them."""
    if length_mm is None:
        raise InputError("needs lengths. Add a length_mm column to life_table, or go by age.")
    return length_mm


def unused_lengths(scenario: Scenario) -> list[str]:
    """The species whose life table gives lengths that no curve or target goes by."""
    unused = []
    for name, species in scenario.species.items():
        gears = [one.gear or {} for one in (*scenario.fleets.values(), *scenario.anglers.values())]
        curves = [species.maturity, species.vulnerability, species.mobility]
        curves += [gear[name].selectivity for gear in gears if name in gear]
        targets = [target for one in species.substocks.values() for target in one.targets]
        used = any(isinstance(curve, Ogive) and curve.length50_mm for curve in curves) or any(
            target.changed("min_length_mm", "max_length_mm") for target in targets
        )
        grades = scenario.markets[name].sizes if name in scenario.markets else []
        used = used or any(grade.min_length_mm for grade in grades)
        sampled = [one.species for one in scenario.monitoring.values() if one.kind == "lengths"]
        used = used or name in sampled or None in sampled
        if species.life_table and species.life_table.length_mm and not used:
            unused.append(name)
    return unused


def fish_classes(settings: SpeciesSettings) -> tuple[FishClasses, Floats]:
    """The classes of an age-structured species, and their vulnerability."""
    table = settings.life_table.model_dump(exclude_none=True) if settings.life_table else {}
    columns = {name: np.array(values, dtype=float) for name, values in table.items()}
    age_years = _ages(settings, columns)
    max_age = max(float(age_years[-1]), 1 / 12)
    length_mm, weight_kg = columns.get("length_mm"), columns.get("weight_kg")
    if weight_kg is None:
        growth = settings.growth or Growth(linf_mm=600.0, k_per_year=3.0 / max_age)
        length_mm = growth.linf_mm * -np.expm1(-growth.k_per_year * (age_years - growth.t0_years))
        if length_mm[0] <= 0:
            raise InputError(f"must be below the first age, {age_years[0]:g}.", "growth.t0_years")
        weight_kg = growth.weight_a * length_mm**growth.weight_b / 1000.0

    def trait(name: str, default: Floats) -> Floats:
        with located(name):
            curve = getattr(settings, name)
            values = columns.get(name, default) if curve is None else by_class(curve, *sizes)
            if name != "mobility" and not values.any():
                raise InputError("is zero at every age. Raise it for some.")
        return values

    sizes, ones = (age_years, length_mm), np.ones(age_years.size)
    adult = by_class(Ogive(age50=max_age / 4, age95=max_age * 0.4), *sizes)
    maturity = trait("maturity", ones if "fecundity" in columns else adult)
    mortality = settings.natural_mortality_per_year or math.exp(1.46 - 1.01 * math.log(max_age))
    if settings.annual_survival:
        mortality = -math.log(settings.annual_survival)
    # Annual cohorts have their birthday just before the first pulse, which refills the first age.
    birthday = (settings.recruitment.pulses[0].month - 2) % 12
    classes = FishClasses(
        age_years=age_years,
        length_mm=length_mm,
        weight_kg=weight_kg,
        maturity=maturity,
        fecundity=columns.get("fecundity", weight_kg),
        natural_mortality_per_year=columns.get("natural_mortality_per_year", mortality * ones),
        mobility=trait("mobility", ones),
        entry_share=np.eye(1, age_years.size)[0],
        transitions=ageing(
            age_years.size,
            range(12) if settings.monthly_cohorts else [birthday],
            settings.plus_group,
        ),
    )
    known_maturity = settings.maturity is not None or "maturity" in columns
    return classes, trait("vulnerability", maturity if known_maturity else adult)


def calendar(settings: SpeciesSettings) -> Calendar:
    """When the species spawns, recruits and dies."""
    spawning, pulses, months = np.zeros(12), np.zeros(12), np.eye(12)
    spawning[np.array(settings.recruitment.spawning_months) - 1] = 1.0
    for pulse in settings.recruitment.pulses:
        pulses[pulse.month - 1] = pulse.share
    even = np.full(12, 1 / 12)
    return Calendar(
        spawning=spawning / spawning.sum(),
        recruitment=pulses / pulses.sum(),
        mortality=months[11] if settings.mortality_timing == "year-end" else even,
        fishing=even
        if settings.monthly_cohorts
        else months[settings.recruitment.pulses[0].month - 1],
    )


def _ages(settings: SpeciesSettings, columns: dict[str, Floats]) -> Floats:
    if columns:
        return columns["age"] if "age" in columns else columns["age_months"] / 12
    per_year = 12 if settings.monthly_cohorts else 1
    if (
        settings.classes < 1
        or abs(settings.classes - (settings.max_age or DEFAULT_MAX_AGE) * per_year) > 0.02
    ):
        unit = "months, such as 1.5 years" if settings.monthly_cohorts else "years"
        raise InputError(f"must be a whole number of {unit}.", "max_age")
    return np.arange(1, settings.classes + 1) / per_year
