"""A draft's gears, from a logbook's gear column."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...abm.scenario.tables import GEAR_SEPARATOR
from ...core.arrays import Floats, Ints
from ...core.errors import ScenarioWarning
from ...spatial.sea.grid import Sea
from ..logbooks.records import Records
from .estimates import FleetEstimates, StockEstimates, estimate_fish

LEAST_GEAR_SHARE = 0.02
"""Of the fleet's days. A gear that is used less is not drafted."""
LEAST_CARRIED_SHARE = 0.2
"""Of a vessel's days. It carries the gears that it used at least this much, and its main one."""
_MOST_PASSES = 20
_SETTLED = 0.005  # a draft gives three figures
_UNSETTLED = (
    "the gears' catch rates cannot be told apart from those of their grounds, as the gears seldom "
    "fish the same cells. Check each gear's catch rate in the draft."
)


class GearEstimates(NamedTuple):
    """What a logbook says of its gears."""

    day_share: dict[str, float]
    """By gear, the most used first."""
    catch_rate_factor: dict[str, dict[str, float]]
    """By gear and species: its catch over that expected of the same vessels in the same cells."""
    carried: list[str]
    """By vessel, as the table of vessels writes it."""


def estimate_fish_and_gears(
    records: Records,
    sea: Sea,
    fleet: FleetEstimates,
    landed: Mapping[str, tuple[Floats, Any]],
) -> tuple[dict[str, StockEstimates], GearEstimates | None]:
    """Each species' map of catch rates, and the gears.

    A gear that keeps to some cells would lend them its own catch rate. So the maps and the gears'
    factors are each estimated net of the other, in turn, until they settle.

    Args:
        records: the logbook's rows.
        sea: the cells.
        fleet: the vessels, and each row's.
        landed: by species, each row's catch in kg and its revenue.
    """
    skill = fleet.vessels["skill"].to_numpy()[fleet.vessel_of]
    catch_kg = {label: kg for label, (kg, _) in landed.items()}
    power = dict.fromkeys(landed, skill)
    passes = 0
    while True:
        passes += 1
        fish = {
            label: estimate_fish(records, sea, kg, revenue, power[label], fleet.trip_days)
            for label, (kg, revenue) in landed.items()
        }
        expected_kg = {
            label: records["days"] * skill * one.kg_per_day[records["cell"]]
            for label, one in fish.items()
        }
        gears = _gears(records, fleet.vessel_of, catch_kg, expected_kg)
        if gears is None or len(gears.day_share) == 1:
            break
        before = power
        power = {label: skill * _factor_by_row(records, gears, label) for label in landed}
        settled = all(np.allclose(power[label], before[label], rtol=_SETTLED) for label in landed)
        if settled:
            break
        if passes == _MOST_PASSES:
            warnings.warn(_UNSETTLED, ScenarioWarning, stacklevel=2)
            break
    return fish, gears


def _gear_by_row(records: Records) -> pd.Series:
    return records.rows["gear"].str.replace(GEAR_SEPARATOR, "&")


def _factor_by_row(records: Records, gears: GearEstimates, species: str) -> Floats:
    factors = {name: by_species[species] for name, by_species in gears.catch_rate_factor.items()}
    return _gear_by_row(records).map(factors).fillna(1.0).to_numpy(dtype=float)


def _gears(
    records: Records,
    vessel_of: Ints,
    catch_kg: Mapping[str, Floats],
    expected_kg: Mapping[str, Floats],
) -> GearEstimates | None:
    """The gears, and who carries which; None unless the logbook names both gears and vessels.

    Args:
        records: the logbook's rows.
        vessel_of: each row's vessel, as a position.
        catch_kg: by species, each row's catch.
        expected_kg: by species, each row's days times its vessel's skill and its cell's catch rate.
    """
    if "gear" not in records or "vessel" not in records or pd.isna(records["gear"]).all():
        return None
    gear = _gear_by_row(records).to_numpy()
    days: Any = pd.Series(records["days"]).groupby([vessel_of, gear]).sum()
    days = days.unstack(fill_value=0.0)
    share = (days.sum() / records["days"].sum()).sort_values(ascending=False, kind="stable")
    share = share.loc[(share >= LEAST_GEAR_SHARE) | (share == share.max())]
    days = days.reindex(index=range(vessel_of.max() + 1), columns=share.index, fill_value=0.0)
    own_days = days.to_numpy()
    carries = own_days > LEAST_CARRIED_SHARE * own_days.sum(axis=1, keepdims=True)
    carries[np.arange(len(days)), own_days.argmax(axis=1)] = True
    names = [str(name) for name in share.index[carries.any(axis=0)]]
    factors: dict[str, dict[str, float]] = {name: {} for name in names}
    for species, kg in catch_kg.items():
        known = ~np.isnan(kg)
        overall = kg[known].sum() / expected_kg[species][known].sum()
        for name in names:
            own = known & (gear == name)
            expected = overall * expected_kg[species][own].sum()
            factors[name][species] = float(kg[own].sum() / expected) if expected > 0 else 1.0
    return GearEstimates(
        day_share={name: float(share[name]) for name in names},
        catch_rate_factor=factors,
        carried=[GEAR_SEPARATOR.join(share.index[row]) for row in carries],
    )
