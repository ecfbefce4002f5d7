"""The report: one HTML file that works offline."""

import base64
import tomllib
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import xarray as xr
from matplotlib.figure import Figure

from . import measures as m
from .maps import animation_frames, fishery_maps, layout_map
from .series import control_figure, substock_figure, tagging_figure, time_series
from .story import percent, story, with_range
from .style import png


class Plate(NamedTuple):
    """A figure in the page."""

    name: str
    source: str
    caption: str


def report_html(results: xr.Dataset) -> str:
    """The report on one variant's results."""
    run = m.one_variant(results)
    scenario = tomllib.loads(run.attrs["scenario"])
    count, history = run.sizes["replicate"], not run["simulated"].all()
    bands = f" Lines are medians of {count} replicates; bands hold 50% and 90% of them." * (
        count > 1
    )
    grey = " Grey marks the years of recorded catches." * history
    means = f" Means of {count} replicates." * (count > 1)
    dashed = " Dashed lines mark closures, whenever they apply." * bool(run.sizes["closure"])
    plates: dict[str, list[Plate]] = {
        "series": [_plate("time-series", time_series(run), f"The fishery by year.{bands}{grey}")],
        "substocks": [
            _plate(
                "substocks",
                substock_figure(run),
                f"Each substock's biomass on 1 January. The dashed line is {m.DEPLETED:.0%} of unfished.{bands}{grey}",
            )
        ],
        "tags": [
            _plate(
                f"tags-{k + 1}",
                tagging_figure(run, name),
                f"Harvest rate estimated by \u201c{name}\u201d, against the true rate: a year's landings over "
                f"vulnerable biomass on 1 January. Tags are taken to mix fully within each area.{bands}",
            )
            for k, name in enumerate(m.names(run, "programme"))
        ],
        "controls": [
            _plate(
                f"control-{k + 1}",
                control_figure(run, name),
                f"Days fished and allowed under \u201c{name}\u201d. The limit is the lesser of what the "
                f"tags imply and any cap on growth.{bands}",
            )
            for k, name in enumerate(m.names(run, "control"))
        ],
        "layout": [_plate("layout", layout_map(run), "The map. Dots are ports.")],
        "maps": [],
    }
    frames = {}
    if "effort_map" in run:
        caption = f"Effort and biomass.{means} Dots are ports.{dashed}"
        plates["maps"] = [
            _plate(
                "maps",
                fishery_maps(run),
                caption + " The palest sea is outside the model." * bool(run.attrs["geographic"]),
            )
        ]
        frames = {year: _embedded(frame, "webp") for year, frame in animation_frames(run).items()}
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return pages.from_string(template).render(
        attrs=run.attrs,
        scenario=scenario,
        variant=run["variant"].item(),
        years=m.span(run["year"]),
        last_year=int(run["year"][-1]),
        replicates=count,
        cells=run.sizes["cell"],
        story=story(run),
        plates=plates,
        frames=frames,
        substocks=_substock_rows(run),
        depleted=percent(m.DEPLETED),
    )


def _plate(name: str, figure: Figure, caption: str) -> Plate:
    return Plate(name, _embedded(png(figure), "png"), caption)


def _embedded(image: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _substock_rows(run: xr.Dataset) -> list[list[Any]]:
    rows = []
    for k, name in enumerate(m.names(run, "substock")):
        own, status = run.isel(substock=k), m.depletion(run).isel(substock=k)
        fell = (status < m.DEPLETED).any("year")
        rows.append(
            [
                name,
                m.number(float(own["unfished_biomass_t"])),
                with_range(status[:, -1], percent),
                with_range(own["spawning_output"][:, -1], percent),
                with_range(m.simulated(own)["killed_t"].mean("year")),
                f"{int(fell.sum())} of {fell.size}",
            ]
        )
    return rows
