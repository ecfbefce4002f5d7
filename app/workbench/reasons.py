"""Why a vessel went where it did, found by running the month again and looking on."""

import calendar
import copy
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...abm import ChoiceRule, FisheryModel, Vessel
from ...abm.vessels.departures import Departures
from ...abm.vessels.rules.ideal_free import IdealFree
from ...abm.vessels.rules.marginal_value import MarginalValue
from ...abm.vessels.rules.protocol import Trip
from ...core.streams import uniform
from ..report.document import Block, PageSection, TableBlock, Text
from ..report.words import listed, number, percent, rounded
from .blocks import plain_blocks

_MOST_GROUNDS = 6
_RULES = {
    "marginal-value": "It sails for the ground where it expects the most profit, on its own "
    "beliefs and allowing for the boats that left before it. Doubt about a ground tempts it.",
    "ideal-free": "It is told where the fish are, and takes the most profitable ground in reach. "
    "Its own beliefs play no part.",
    "explore-exploit-imitate": "Now and then it tries a cell near its best ground. Otherwise it "
    "copies a contact who did better, or goes back to its best.",
    "logit": "It draws a ground by chance, weighted by the whole fleet's recent catch rates, by "
    "costs and by habit. Its own beliefs play no part.",
    "gravity": "It draws a ground by chance, in proportion to the profit that the whole fleet's "
    "recent catch rates promise. Its own beliefs play no part.",
    "fixed-map": "It draws a ground by chance from a fixed map of effort, whatever it catches.",
}


class Sailing(NamedTuple):
    """One chance to sail."""

    kept_in: str
    """What kept it in port before it could choose a ground, in words; empty if nothing did."""
    cell: int
    """Its ground, or -1 if it stayed in port."""
    cells_fished: int
    options: Trip | None
    """As it saw them when its turn came, if its rule goes by them."""
    believed_kg_per_day: float | None
    """Of all species, if it remembered the ground."""
    found_kg_per_day: float | None


class _Onlooker(ChoiceRule):
    """Stands in for a rule, changes none of its choices, and notes one vessel's."""

    def __init__(
        self, model: FisheryModel, rule: ChoiceRule, vessel: int, sailings: list[Sailing]
    ) -> None:
        self.fishing = model.fishing
        self.rule = rule
        self.vessel = vessel
        self.sailings = sailings
        self._options: Trip | None = None
        self._believed: dict[int, float] = {}

    def choose(self, departures: Departures) -> None:
        at = (0, self.vessel)
        beliefs = departures.beliefs
        rates = beliefs.rate[at].sum(axis=1) * departures.boats[at]["power"]
        self._believed = dict(zip(beliefs.cell[at].tolist(), rates.tolist(), strict=True))
        shows_options = isinstance(self.rule, MarginalValue) and self._is_its_rule(departures)
        self._options = self._view(departures) if shows_options else None
        if isinstance(self.rule, IdealFree):
            self.rule.choose_knowing(departures, self.fishing.grounds, self.fishing.market.grade)
        else:
            self.rule.choose(departures)

    def learn(self, departures: Departures) -> None:
        self.rule.learn(departures)
        boat = departures.boats[0, self.vessel]
        if self._is_its_rule(departures) and boat["active"] and boat["trip"] >= 0:
            seen = departures.beliefs.diary_rate[0, self.vessel, departures.date % 12, boat["trip"]]
            found = float(seen.sum() * boat["power"]) if boat["fished"] else None
            cell = int(boat["trip_cell"])
            believed = self._believed.get(cell) if cell >= 0 else None
            self.sailings.append(
                Sailing(
                    kept_in="" if boat["ready"] else _kept_in(departures, self.vessel),
                    cell=cell,
                    cells_fished=int(boat["stops"]) if boat["fished"] else 0,
                    options=self._options,
                    believed_kg_per_day=believed,
                    found_kg_per_day=found,
                )
            )

    def _is_its_rule(self, departures: Departures) -> bool:
        return departures.boats["rule"][0, self.vessel] == departures.rule

    def _view(self, departures: Departures) -> Trip:
        """On copies, send off only those ahead of it in the queue, and then look."""
        context = departures.context
        boats = departures.boats.copy()
        queue = context.order[0].tolist()
        boats["ready"][0, queue[queue.index(self.vessel) :]] = False
        ahead = departures._replace(
            boats=boats,
            beliefs=copy.deepcopy(departures.beliefs),
            context=context._replace(claimed=context.claimed.copy()),
        )
        self.rule.choose(ahead)
        return Trip(ahead, 0, self.vessel, np.zeros(0))


def _kept_in(departures: Departures, vessel: int) -> str:
    """Why a vessel was not asked to choose a ground, by the tests that the fleet makes in turn."""
    boat = departures.boats[0, vessel]
    if boat["sea_days"] <= 0:
        return "as its fleet has no days at sea in this month."
    parameters = departures.parameters
    factors = {
        "its own activity": boat["activity"],
        "the season": parameters.busy[boat["sector"], departures.date - parameters.first_date],
        "this year's effort, a change of gear or the closing of grounds that it likes": (
            departures.context.availability[0, vessel]
        ),
    }
    chance = math.prod(factors.values())
    if uniform(boat["random_key"], 0) < chance:
        return "as its cash and credit would not pay for a trip."
    causes = listed([cause for cause, factor in factors.items() if factor < 1])
    if chance == 0:
        return f"as it makes no trips in this month, given {causes}."
    return (
        f"by chance. Given {causes}, it is available for {percent(chance)} of its trips this "
        "month, whatever they would earn."
    )


def sailings(before: FisheryModel, vessel: int) -> list[Sailing]:
    """A vessel's trips in the month that a model of one replicate is about to run."""
    model = before.copy()
    seen: list[Sailing] = []
    # Every rule is watched, since a vessel's rule goes with its gear, which it may change.
    model.vessels.deciders = [_Onlooker(model, rule, vessel, seen) for rule in model.vessels.rules]
    model.step()
    return seen


def vessel_blocks(vessel: Vessel, trips: list[Sailing] | None) -> list[dict[str, Any]]:
    """Who it is, its last month's `trips` if a month has been run, and what it believes now."""
    sections = [
        PageSection("", _about(vessel, trips)),
        PageSection("Why it went where it did", _trips(vessel, trips)),
        PageSection("What it believes now", _beliefs(vessel)),
    ]
    return list(plain_blocks(sections))


def _money(vessel: Vessel, amount: float) -> str:
    return f"{rounded(amount)} {vessel.fishery.world.scenario.currency}".replace("-", "\u2212")


def _ground(vessel: Vessel, cell: int) -> str:
    sea = vessel.fishery.sea
    return f"row {sea.row[cell] + 1}, column {sea.col[cell] + 1}"


def _about(vessel: Vessel, trips: list[Sailing] | None) -> Iterator[Block]:
    text = f"Of the {vessel.fleet} fleet, from {vessel.port}."
    if vessel.gear:
        text += f" Its gear is {vessel.gear}."
    if not vessel.active:
        text += " It is not in the fishery now."
    elif trips is not None:
        month = calendar.month_name[(vessel.fishery.date - 1) % 12 + 1]
        text += (
            f" In {month} it fished {number(vessel.fishing_days)} days and landed "
            f"{number(vessel.catch_kg)} kg, for a {vessel.fishery.world.scenario.profit_name} of "
            f"{_money(vessel, vessel.profit)}."
        )
    yield Text(text)


def _trips(vessel: Vessel, trips: list[Sailing] | None) -> Iterator[Block]:
    yield Text(
        _RULES.get(vessel.rule, f"It follows the scenario's own rule, {vessel.rule}."), "quiet"
    )
    if trips is None:
        yield Text("Step a month to see its trips.")
    for count, trip in enumerate(trips or (), 1):
        yield Text(f"Trip {count}: {_reason(vessel, trip)}{_catch(trip)}")


def _catch(trip: Sailing) -> str:
    if trip.found_kg_per_day is None:
        return ""
    believed = trip.believed_kg_per_day
    hoped = "" if believed is None else f", and had believed in {rounded(believed)}"
    spread = f", across {trip.cells_fished} cells" if trip.cells_fished > 1 else ""
    return f" It caught {rounded(trip.found_kg_per_day)} kg a day{spread}{hoped}."


def _reason(vessel: Vessel, trip: Sailing) -> str:
    options = trip.options
    cell = trip.cell
    if trip.kept_in:
        return f"it stayed in port, {trip.kept_in}"
    if cell < 0:
        if options is not None and not options.cells.size:
            return "it stayed in port, as every ground in reach was closed or out of quota."
        why = ", as no ground that it thought of would pay, or it had no quota for it"
        return f"it stayed in port{why * (options is not None)}."
    where = _ground(vessel, cell)
    if options is None:
        return f"{where}."
    (chosen,) = np.flatnonzero(options.cells == cell)
    profit = options.expected_profit
    if options.expected_fine[chosen]:
        where += ", in a closure, at the risk of a fine"
    rivals = np.flatnonzero(options.known & (options.cells != cell))
    rival = max(rivals.tolist(), key=lambda k: profit[k], default=None)
    against = ""
    if rival is not None:
        against = f"{_money(vessel, profit[rival])} at {_ground(vessel, options.cells[rival])}"
    if not options.known[chosen]:
        hope = f"It hoped to beat the best that it knew, {against}."
        return f"{where}, a new ground. {hope if against else 'It knew no open one.'}"
    best = rival is None or profit[chosen] >= profit[rival]
    why = "the best open ground that it knew" if best else "out of doubt or on a rumour"
    return f"{where}, {why}. It expected {_money(vessel, profit[chosen])}" + (
        f", against {against}." if against else "."
    )


def _beliefs(vessel: Vessel) -> Iterator[Block]:
    beliefs = vessel.beliefs()
    if beliefs.empty:
        yield Text("It knows no ground yet.")
        return
    rates = [name for name in beliefs if name.endswith("_kg_per_day")]
    best = beliefs.loc[beliefs[rates].sum(axis=1).nlargest(_MOST_GROUNDS).index]
    species = [name.removesuffix("_kg_per_day") + ", kg a day" for name in rates]
    rows = [
        [f"{one['row']}, {one['col']}", *(rounded(one[k]) for k in rates), f"{one['doubt']:.0%}"]
        for one in best.to_dict("records")
    ]
    yield TableBlock(["Row, column", *species, "Doubt"], rows)
    yield Text(
        f"The richest {len(rows)} of the {len(beliefs)} grounds that it remembers, which are "
        "ringed on the map. Doubt is 100% for a ground that it has never tried.",
        "quiet",
    )
