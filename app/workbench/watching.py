"""One replicate, stepped month by month, as the data that `map.vue` draws."""

import calendar
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_hex

from ...abm import FisheryModel, Vessel, World
from ...abm.monitoring.tags import TagSampler
from ...core.arrays import KG_PER_T, Floats
from ..report.basemap import PER_AREA
from .backdrop import backdrop
from .reasons import Sailing, sailings

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MOST_TAGS_DRAWN = 1500


class MapLayer(NamedTuple):
    """What colours the cells."""

    values: Floats
    unit: str
    colours: str


class Watch:
    """The first replicate of a world, with its own draw, from its first simulated month."""

    def __init__(self, world: World) -> None:
        self.model = model = FisheryModel(world, collect=False)
        while model.in_history:
            model.step()
        self._before: FisheryModel | None = None
        self._tops: dict[str, float] = {}
        self.series: dict[str, list[Any]] = {"year": [], "biomass_t": [], "catch_t": []}
        """By month run: when it ended, in years, the fish then, and the month's landings."""
        self.chart = backdrop(world)

    def step(self, months: int = 1) -> None:
        model = self.model
        months = min(months, 12 * len(model.world.years) - model.months_run)
        for left in reversed(range(months)):
            if left == 0:
                self._before = model.copy()
            model.step()
            for name, values in self.series.items():
                values.append(model.date / 12 if name == "year" else getattr(model, name))

    @property
    def draw_note(self) -> str:
        """The values that this replicate drew; empty without `[uncertainty]`."""
        draw = self.model.world.scenario.draw
        if not draw:
            return ""
        values = ", ".join(
            f"{key} = {_four_figures(value) if isinstance(value, float) else value}"
            for key, value in draw.values.items()
        )
        return f"The map shows one possible fishery: the first replicate, which drew {values}."

    @property
    def vessels(self) -> list[Vessel]:
        return [agent for agent in self.model.agents if isinstance(agent, Vessel)]

    @property
    def date(self) -> str:
        """The month just run."""
        if self._before is None:
            return f"Start of {self.model.year}"
        return f"{calendar.month_name[self._before.month]} {self._before.year}"

    def trips(self, vessel: int) -> list[Sailing] | None:
        """In the month just run, if one has been."""
        return None if self._before is None else sailings(self._before, vessel)

    def layers(self) -> dict[str, MapLayer]:
        """Each is per unit area. Fish are as the month ends."""
        model = self.model
        logbook = self.model.fishing.totals
        species = model.world.biology.species
        per_area = 1000 / model.sea.area_km2
        ran = float(self._before is not None)  # until then, the logbook is the history's
        fish_t = model.fish.species_map(model.world.biology.stock_weight_kg)[0] / KG_PER_T
        found = {
            f"Fish: {one.name}": MapLayer(fish_t[s] * per_area, f"t per {PER_AREA}", "YlGnBu")
            for s, one in enumerate(species)
        }
        for g, sector in enumerate(model.world.sectors):
            if sector.kind != "history":
                unit = f"{'trips' if sector.kind == 'anglers' else 'days'} a month per {PER_AREA}"
                effort = ran * logbook.cell_days[0, g] * per_area
                found[f"Effort: {sector.name}"] = MapLayer(effort, unit, "Purples")
        for sampler, are_out in self._tagging():
            if sampler.fish is None:
                tags = are_out * self._mixed_tags(sampler) * per_area
                found[f"Tags: {sampler.name}"] = MapLayer(tags, f"tagged per {PER_AREA}", "RdPu")
        return found

    def frame(self, layer: str, vessel: int | None, trips: list[Sailing] | None) -> dict[str, Any]:
        """All that changes on the map. Places are in cells from the north-west corner."""
        model = self.model
        layers = self.layers()
        values, unit, colours = layers.get(layer) or next(iter(layers.values()))
        # The scale only ever widens, so that a colour keeps its meaning as the fish are taken.
        top = self._tops[layer] = max(self._tops.get(layer, 0.0), _round_up(float(values.max())))
        tags, tag_notes = self._tags()
        frame = {
            "date": self.date,
            "values": [float(f"{value:.3g}") for value in values],
            "top": top or 1.0,
            "unit": unit,
            "palette": [to_hex(c) for c in matplotlib.colormaps[colours](np.linspace(0, 1, 32))],
            "closed": self._closed(),
            "vessels": list(self._boats()),
            "anglers": self._effort("anglers"),
            "pooled": self._effort("pooled"),
            "tags": tags,
            "notes": [*tag_notes, *self._quota_notes()],
            "selected": vessel,
            "known": [],
            "visited": [trip.cell for trip in trips or () if trip.cell >= 0],
        }
        if vessel is not None:
            known = model.vessels.beliefs.cell[0, vessel]
            frame["known"] = known[known >= 0].tolist()
            frame["home"] = int(model.vessels.boats["port"][0, vessel])
        return frame

    def _closed(self) -> list[list[float]]:
        """Each cell that was closed to some sector, and the share of it."""
        rules = self.model.fishing.rules
        share = np.where(rules.closed[0], 1.0, 1 - rules.open_share[0]).max(axis=0, initial=0)
        return [[int(cell), round(float(share[cell]), 2)] for cell in np.flatnonzero(share > 0.005)]

    def _quota_notes(self) -> Iterator[str]:
        used_up = self.model.fishing.rules.used_up[0]
        for g, sector in enumerate(self.model.world.sectors):
            if used_up[g].any():
                where = "" if used_up[g].all() else " in some areas"
                yield f"A limit on catch or days has stopped {sector.name}{where}."

    def _effort(self, kind: str) -> list[list[float]]:
        sectors = [g for g, one in enumerate(self.model.world.sectors) if one.kind == kind]
        days = self.model.fishing.totals.cell_days[0, sectors].sum(axis=0)
        return [[int(cell), float(f"{days[cell]:.3g}")] for cell in np.flatnonzero(days > 0)]

    def _boats(self) -> Iterator[dict[str, Any]]:
        """Each active vessel, on the last ground that it fished this month or else in port."""
        boats = self.model.vessels.boats[0]
        sea = self.model.sea
        names = self.model.world.register.names
        active = np.flatnonzero(boats["active"])
        places = np.where(boats["fishing_days"] > 0, boats["cell"], -1 - boats["port"])[active]
        for index, place, (dx, dy) in zip(active, places, _spread(places), strict=True):
            port = self.chart["ports"][boats["port"][index]]
            x, y = (
                (port["x"], port["y"])
                if place < 0
                else (sea.col[place] + 0.5, sea.row[place] + 0.5)
            )
            at = {"x": round(float(x + dx), 3), "y": round(float(y + dy), 3)}
            yield {"index": int(index), "name": names[index], "in_port": bool(place < 0)} | at

    def _tagging(self) -> Iterator[tuple[TagSampler, bool]]:
        """Each programme of tags, and whether this year's were out in the month just run."""
        last = self._before
        for one in self.model.samplers:
            if isinstance(one, TagSampler):
                begun = last is not None and last.month >= one.settings.month
                yield one, begun and last is not None and last.year in one.programme.years

    def _mixed_tags(self, sampler: TagSampler) -> Floats:
        """By cell: each area's tags as they were let go, spread as its vulnerable fish are."""
        fish_kg = self.model.fish.vulnerable_map_kg()[0, sampler.programme.species]
        area = self.model.world.geography.area_of
        share = fish_kg / np.maximum(np.bincount(area, fish_kg)[area], 1e-300)
        return sampler.at_large[:, 0].sum(axis=0)[area] * share

    def _tags(self) -> tuple[list[list[float]], list[str]]:
        cells = [np.zeros(0, int)]
        notes = []
        sea = self.model.sea
        for sampler in (one for one, are_out in self._tagging() if are_out):
            out, back = (int(own[:, 0].sum()) for own in (sampler.at_large, sampler.found))
            note = f"{sampler.name}: {out:,} fish tagged this year, and {back:,} found."
            if sampler.fish is None:
                note += " They are taken to mix at once: see them under Colour by."
            else:
                cells.append(sampler.fish.tags.cell[0, sampler.fish.tags.row[0] >= 0])
            notes.append(note)
        alive = np.concatenate(cells)
        if (every := math.ceil(alive.size / _MOST_TAGS_DRAWN)) > 1:
            alive = alive[::every]
            notes.append(f"One tag in {every} is drawn.")
        centres = np.column_stack([sea.col[alive], sea.row[alive]]) + 0.5
        return np.round(centres - _spread(alive), 2).tolist(), notes


def _four_figures(value: float) -> str:
    return f"{float(f'{value:.4g}'):,.12g}"


def _spread(places: Any) -> Floats:
    """Offsets, in cells, that set those in one place in a sunflower's pattern."""
    offsets = np.zeros((len(places), 2))
    for place in np.unique(places):
        own = np.flatnonzero(places == place)
        k = np.arange(own.size)
        radius = 0.42 * np.sqrt((k + 0.5) / own.size) * (own.size > 1)
        offsets[own] = (radius * [np.cos(k * _GOLDEN_ANGLE), np.sin(k * _GOLDEN_ANGLE)]).T
    return offsets


def _round_up(value: float) -> float:
    if value <= 0:
        return 0.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(
        k * power for k in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 12) if k * power >= value
    )
