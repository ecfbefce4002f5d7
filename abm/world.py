"""A scenario compiled to tables: all that its replicates share and none of them changes."""

import warnings
from typing import Any, Self

import numpy as np

from ..spatial.errors import ScenarioWarning, located
from .build.chart import Chart
from .build.dates import Warn
from .build.fishers import build_anglers, build_pooled, build_record
from .build.forcing import build_forcing
from .build.life_history import unused_lengths
from .build.management import Management
from .build.sectors import build_gears, build_sectors
from .build.stocks import build_biology
from .build.vessels import build_register
from .footprint import require_memory
from .scenario import Scenario
from .scenario.fishers import PooledFleet
from .vessels.choice import KM_PER_DAY_PER_KNOT


class World:
    """Building one checks what the schema alone cannot: names, places and dates."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.years, self.simulated_years = scenario.all_years, scenario.simulated_years
        self.notices: list[str] = []
        require_memory(scenario, kept=1, running=1)
        with located(file=scenario.file):
            self.chart = chart = Chart(scenario)
            self.biology = biology = build_biology(scenario, chart)
            self.forcing = build_forcing(scenario, biology, self._warn)
            self.sectors = build_sectors(scenario, chart, biology)
            self.gears = build_gears(self.sectors, biology)
            self.register = build_register(scenario, chart, biology, self.sectors)
            self._build_other_sectors()
            management = Management(scenario, chart, biology, self.sectors, self._warn)
            self.programmes, self.policies = management.programmes(), management.policies()
        self._check_reach()
        for name in unused_lengths(scenario):
            self._warn(f"species.{name}.life_table")(
                "its length_mm column has no effect, as no setting goes by length."
            )
        for notice in self.notices:
            warnings.warn(notice, ScenarioWarning, stacklevel=2)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def _build_other_sectors(self) -> None:
        scenario, places = self.scenario, (self.chart, self.biology)
        self.records, self.pooled, self.anglers = [], [], []
        for g, sector in enumerate(self.sectors):
            if sector.kind == "history":
                self.records.append(build_record(g, sector, scenario))
            elif sector.kind == "anglers":
                with located(f"anglers.{sector.name}"):
                    self.anglers.append(
                        build_anglers(g, sector, scenario.anglers[sector.name], *places)
                    )
            elif isinstance(fleet := scenario.fleets[sector.name], PooledFleet):
                with located(f"fleets.{sector.name}"):
                    self.pooled.append(build_pooled(g, sector, fleet, *places))

    def _check_reach(self) -> None:
        boats, waters, port_km = self.register.boats, self.register.waters, self.chart.port_km
        if not boats.size:
            return
        if (cut_off := np.isinf(port_km[np.unique(boats["port"])]).all(axis=0)).any():
            self._warn("ports")(
                f"land cuts off {cut_off.sum()} of {cut_off.size} sea cells from every vessel."
            )
        for g in np.unique(boats["sector"]):
            own = boats[boats["sector"] == g]
            trip_days = waters.days[g].max() / waters.habits[g]["trips"]
            range_km = trip_days * own["speed_knots"] * KM_PER_DAY_PER_KNOT / 2
            if stuck := (port_km.min(axis=1)[own["port"]] >= range_km).sum():
                self._warn(f"fleets.{self.sectors[g].name}")(
                    f"{stuck} of its {own.size} vessels cannot reach any cell within a trip."
                )

    def _warn(self, key: str) -> Warn:
        return lambda message: self.notices.append(f"{key}: {message}")
