"""Individual vessels: their traits, their fleets' habits, and who talks to whom."""

import math
from typing import Any

import networkx as nx
import numpy as np

from ...spatial.arrays import KG_PER_T, Floats, Ints, Records
from ...spatial.errors import InputError, located
from ...spatial.fish.population import Biology
from ...spatial.streams import normals, replicate_keys, stream_key
from ..scenario import Scenario
from ..scenario.fishers import Spread, VesselFleet
from ..scenario.tables import VesselTable
from ..vessels.tables import BOAT, HABITS, Register, Waters
from .chart import Chart
from .ports import open_port
from .sectors import Sector, monthly

_TRAITS = [name for name in VesselTable.model_fields if name not in ("name", "port")]


def build_register(
    scenario: Scenario, chart: Chart, biology: Biology, sectors: list[Sector]
) -> Register:
    """All vessels of all fleets, as one table."""
    habits = np.zeros(len(sectors), dtype=HABITS)
    days = np.zeros((len(sectors), 12))
    hearsay = np.zeros((len(sectors), len(biology.species)))
    boats: list[Records] = [np.zeros(0, dtype=BOAT)]
    contacts: list[Ints] = [np.zeros(0, dtype=np.int64)]
    names: list[str] = []
    for g, sector in enumerate(sectors):
        fleet = scenario.fleets.get(sector.name)
        if not isinstance(fleet, VesselFleet):
            continue
        with located(f"fleets.{sector.name}"):
            own = _boats(fleet, sector, scenario.seed, chart, biology)
            own["sector"] = g
            listed = _contacts(fleet, own, stream_key(scenario.seed, "talk", sector.name))
        own["first_contact"] += sum(map(len, contacts))
        contacts.append(listed + len(names))
        boats.append(own)
        given = fleet.vessel_table.name if fleet.vessel_table else None
        names += given or [f"{sector.name} {number + 1}" for number in range(fleet.size)]
        habits[g], days[g] = _habits(fleet), monthly(fleet.days_per_month)
        hearsay[g] = _unfished_catch_rates(sector, biology)
    by_distance = np.argsort(chart.port_km, axis=1, kind="stable")
    waters = Waters(
        neighbour=np.ascontiguousarray(chart.sea.neighbour.T, dtype=np.int32),
        port_km=chart.port_km,
        by_distance=by_distance,
        area=chart.area_of,
        habits=habits,
        days=days,
        price_per_kg=np.array([sector.price_per_kg for sector in sectors]).reshape(hearsay.shape),
        hearsay=hearsay,
        contacts=np.concatenate(contacts),
    )
    all_boats = np.zeros(len(names), dtype=BOAT)
    all_boats[:] = np.concatenate(boats)
    return Register(names, all_boats, waters)


def _boats(
    fleet: VesselFleet, sector: Sector, seed: int, chart: Chart, biology: Biology
) -> Records:
    boats = np.zeros(fleet.size, dtype=BOAT)
    if fleet.vessel_table:
        ports = fleet.vessel_table.port
    elif isinstance(fleet.vessels, dict):
        ports = [port for port, count in fleet.vessels.items() for _ in range(count)]
    else:
        ports = [chart.ports[number % len(chart.ports)] for number in range(fleet.size)]
    with located("vessel_table.port" if fleet.vessel_table else "vessels"):
        index = {
            port: open_port(port, chart, biology, sector.catches) for port in dict.fromkeys(ports)
        }
    boats["port"] = [index[port] for port in ports]
    boats["key"] = [stream_key(sector.name, number) for number in range(fleet.size)]
    boats["active"], boats["cell"], boats["trip_cell"] = True, -1, -1
    for name in _TRAITS:
        value = getattr(fleet.vessel_table, name, None) or getattr(fleet, name)
        if isinstance(value, Spread):
            sd = math.sqrt(math.log1p(value.cv**2))
            drawn = normals(replicate_keys(seed, [-1]), stream_key(name), boats["key"], [0])[0, 0]
            value = value.mean * np.exp(sd * (drawn - sd / 2))
        if name == "hold_t":
            boats["hold_kg"] = math.inf if value is None else np.multiply(value, KG_PER_T)
        else:
            boats[name] = value
    return boats


def _habits(fleet: VesselFleet) -> Records:
    learning, talk = fleet.learning, fleet.talk
    habits: Any = np.zeros((), dtype=HABITS)
    for name, value in {
        "trips": fleet.trips_per_month,
        "fuel_price_per_l": fleet.fuel_price_per_l,
        "luck_sd": math.sqrt(math.log1p(fleet.catch_cv**2)),
        "memory": learning.memory_grounds,
        "initial_grounds": learning.initial_grounds,
        "trip_noise": (1 - learning.trip_weight) / learning.trip_weight,
        "retention": 0.5 ** (1 / learning.half_life_months),
        "spill": learning.spill,
        "season_weight": learning.season_weight,
        "curiosity": learning.curiosity,
        "calls": talk.contacts_per_month,
        "trust": talk.trust,
    }.items():
        habits[name] = value
    return habits


def _contacts(fleet: VesselFleet, boats: Records, seed: int) -> Ints:
    """The fleet's contact lists, end to end. Each boat is told where its own list lies."""
    talk = fleet.talk
    if talk.network == "port":
        # Port mates share one list: as a graph they would be a clique of n^2 links.
        order = np.argsort(boats["port"], kind="stable")
        boats["first_contact"] = np.searchsorted(boats["port"][order], boats["port"])
        boats["contacts"] = np.bincount(boats["port"])[boats["port"]]
        return order
    graph: nx.Graph = nx.empty_graph(fleet.size)
    if talk.network == "small-world":
        if talk.neighbours >= fleet.size:
            raise InputError(f"must be below the fleet's {fleet.size} vessels.", "talk.neighbours")
        graph = nx.watts_strogatz_graph(fleet.size, talk.neighbours, talk.rewiring, seed=seed)
    for first, second in talk.links or []:
        if max(first, second) > fleet.size or first == second:
            raise InputError(
                f"[{first}, {second}] must join two of vessels 1 to {fleet.size}.", "talk.links"
            )
        graph.add_edge(first - 1, second - 1)
    adjacency = nx.to_scipy_sparse_array(graph, nodelist=range(fleet.size), format="csr")
    boats["first_contact"], boats["contacts"] = adjacency.indptr[:-1], np.diff(adjacency.indptr)
    return adjacency.indices.astype(np.int64)


def _unfished_catch_rates(sector: Sector, biology: Biology) -> Floats:
    """kg per day where the average fish of the unfished stock lives: the fleet's lore."""
    rates = np.zeros(len(biology.species))
    packing = biology.sea.area_km2.mean() / biology.sea.area_km2
    for s in np.flatnonzero(sector.catches).tolist():
        rows = biology.rows_of(s)
        each_kg = (sector.selectivity * biology.life.weight_kg)[rows, None]
        biomass_kg = (each_kg * biology.unfished_mean[rows]).sum(axis=0)
        packed_kg = biomass_kg * packing
        rate = sector.qmax[s] * packed_kg / (1 + sector.handling_per_kg[s] * packed_kg)
        rates[s] = np.average(rate, weights=biomass_kg)
    return rates
