"""The Mesa agent for one vessel."""

import warnings
from typing import Any, Protocol, cast

import pandas as pd

from ...core.errors import InputError, ScenarioWarning
from ...policies import Policy
from ...policies.quotas import IndividualQuota
from ..agent import Fishery, FisheryAgent
from ..scenario.fishers import VesselFleet
from .fleet import Vessels

_MUST_BE_POSITIVE = ("skill", "speed_knots", "hold_kg")
_MAY_BE_NEGATIVE = ("cash",)


class _WithPolicies(Protocol):
    policies: dict[str, Policy]


class VesselFishery(Fishery, Protocol):
    """What a vessel reads of its model, beyond what every agent does."""

    vessels: Vessels
    vessel_agents: dict[int, Any]

    @property
    def regulator(self) -> _WithPolicies: ...

    def sea_grid(self) -> Any: ...


def _column(name: str, doc: str, writable: bool = False) -> Any:
    """A property that reads one field of the vessel's record, and may write it."""

    def read(vessel: "Vessel") -> Any:
        model = vessel.fishery
        return model.value_in_focus(name, model.vessels.boats[name][:, vessel.index])

    def write(vessel: "Vessel", value: Any) -> None:
        allowed = value > 0 if name in _MUST_BE_POSITIVE else value >= 0
        if not allowed and name not in _MAY_BE_NEGATIVE:
            raise ValueError(f"{name} cannot be {value!r}")
        replicates = vessel.fishery.replicates_to_change(name)
        vessel.fishery.vessels.boats[name][replicates, vessel.index] = value

    return property(read, write if writable else None, doc=doc)


def _setting(name: str, doc: str) -> Any:
    return _column(name, doc, writable=True)


class Vessel(FisheryAgent):
    """A vessel in the replicate `model.focus`. Its attributes read and write the model's arrays.

    A `FisheryModel` makes its own, which are `model.agents_by_type[model.vessel_class]`. To have it
    make a subclass, name that as `vessel_class` in a subclass of the model. If it has a `step`,
    that is called as each simulated month starts, once for each replicate.
    """

    active = _setting("active", "Whether it is in the fishery.")
    skill = _setting("skill", "A factor on its effort.")
    activity = _setting("activity", "The chance that it is free to sail on a trip.")
    speed_knots = _setting("speed_knots", "Its steaming speed.")
    hold_kg = _setting("hold_kg", "The most that it can land from a trip.")
    cost_per_day = _setting("cost_per_day", "The cost of a day at sea, without fuel.")
    fixed_cost_per_year = _setting("fixed_cost_per_year", "The cost that it pays while active.")
    steaming_fuel_l_per_day = _setting("steaming_fuel_l_per_day", "Its fuel use under way.")
    fishing_fuel_l_per_day = _setting("fishing_fuel_l_per_day", "Its fuel use on the ground.")
    poaches = _setting("poaches", "Whether it would fish in a closure if that paid.")
    cash = _setting(
        "cash", "Its profit since the run began, or its working capital under `finance`."
    )
    catch_kg = _column("catch_kg", "Its landings in the last month run.")
    revenue = _column("revenue", "The value of its landings in the last month run.")
    profit = _column("profit", "Its profit in the last month run, after fixed costs.")
    fishing_days = _column("fishing_days", "The days that it fished in the last month run.")
    steaming_days = _column("steaming_days", "The days that it steamed in the last month run.")
    fuel_l = _column("fuel_l", "The fuel that it burnt in the last month run.")
    poaching_days = _column("poaching_days", "Its days in closed cells in the last month run.")
    fines = _column("fines", "The fines that it paid in the last month run.")
    lease_paid = _column("lease_paid", "Paid for quota in the last month run, less rent received.")
    trips = _column("trips", "The trips that it made in the last month run.")

    def __init__(self, model: VesselFishery, index: int) -> None:
        super().__init__(model)
        self.index = index
        # An agent that is made for a vessel later takes the place of the one that it had.
        if (earlier := model.vessel_agents.get(index)) is not None and earlier in self.model.agents:
            self.model.deregister_agent(earlier)
        model.vessel_agents[index] = self
        self.name = model.vessels.register.names[index]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in VesselFleet.model_fields and not hasattr(type(self), name):
            warnings.warn(
                f"{name}: is a key of the whole fleet, and has no effect on one vessel.",
                ScenarioWarning,
                stacklevel=2,
            )
        super().__setattr__(name, value)

    @property
    def fishery(self) -> VesselFishery:
        """The vessel's `FisheryModel`."""
        return cast(VesselFishery, self.model)

    @property
    def row(self) -> Any:
        """Its record in `model.vessels.boats`."""
        return self.fishery.vessels.boats[self.fishery.focus, self.index]

    @property
    def fleet(self) -> str:
        """The name of its fleet."""
        return self.fishery.world.fleet_names[self.row["sector"]]

    @property
    def gear(self) -> str:
        """The name of the gear that it is rigged with; empty if its fleet names none."""
        return self.fishery.vessels.register.gear_names[self.row["sector"]]

    @property
    def rule(self) -> str:
        """The name of its choice rule."""
        return self.fishery.vessels.register.rule_names[self.row["rule"]]

    @property
    def quota_shares(self) -> dict[str, float]:
        """Its share of each individual quota, by policy; zero until the shares are set."""
        shares = {}
        for name, policy in self.fishery.regulator.policies.items():
            if isinstance(policy, IndividualQuota):
                weights = policy.weights[self.fishery.focus]
                shares[name] = float(weights[self.index] / (weights.sum() or 1.0))
        return shares

    @property
    def port(self) -> str:
        """The name of its home port."""
        return self.fishery.world.geography.ports[self.row["port"]]

    @property
    def ground(self) -> tuple[int, int] | None:
        """The (row, col) that it last fished, which is a node of `model.sea.graph`."""
        sea = self.fishery.sea
        cell = self.row["cell"]
        return None if cell < 0 else (int(sea.row[cell]) + 1, int(sea.col[cell]) + 1)

    @property
    def cell(self) -> Any:
        """Its cell of `model.grid`: its ground if it fished last month, or else its port."""
        return self.fishery.sea_grid().cell_of(self)

    @cell.setter
    def cell(self, _: Any) -> None:
        raise InputError(
            "cannot be set. Give the vessel a ChoiceRule to say where it goes.", "cell"
        )

    def beliefs(self) -> pd.DataFrame:
        """A row for each ground that it remembers, with the kg per day expected of each species.

        They are for the gear that it is rigged with.

        The column `doubt` is the belief's variance, from 0 (certain) to 1 (an unknown ground).
        """
        model = self.fishery
        beliefs = model.vessels.beliefs
        own = (model.focus, self.index)
        known = beliefs.cell[own] >= 0
        cells = beliefs.cell[own][known]
        place = {"row": model.sea.row[cells] + 1, "col": model.sea.col[cells] + 1}
        rates = {
            f"{species.name}_kg_per_day": beliefs.rate[own][known, s] * self.skill
            for s, species in enumerate(model.world.biology.species)
        }
        return pd.DataFrame(place | rates | {"doubt": beliefs.variance[own][known]})

    def remove(self) -> None:
        """Leave the fishery for good, in every replicate, and give up the licence."""
        for column in ("active", "licensed"):
            self.fishery.vessels.boats[column][:, self.index] = False
        super().remove()
