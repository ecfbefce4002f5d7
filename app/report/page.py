"""The report: one HTML file that works offline."""

import base64
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import xarray as xr
from matplotlib.figure import Figure

from ...abm import select_variant
from ..analysis import measures as m
from .maps import animation_frames, fishery_maps, layout_map
from .series import control_figure, substock_figure, tagging_figure, time_series
from .story import story
from .style import png
from .words import number, percent, quoted, span, with_range


class Plate(NamedTuple):
    """A figure in the page."""

    section: str
    source: str
    caption: str


def report_html(results: xr.Dataset) -> str:
    """The report on one variant's results."""
    run = select_variant(results)
    plates = [
        Plate(section, _embedded(png(figure), "png"), caption)
        for section, figure, caption in _figures(run)
    ]
    frames = animation_frames(run) if "effort_map" in run else {}
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return pages.from_string(template).render(
        attrs=run.attrs,
        scenario=tomllib.loads(run.attrs["scenario"]),
        variant=run["variant"].item(),
        years=span(run["year"]),
        last_year=int(run["year"][-1]),
        replicates=run.sizes["replicate"],
        cells=run.sizes["cell"],
        story=story(run),
        plates=plates,
        frames={year: _embedded(frame, "webp") for year, frame in frames.items()},
        substocks=_substock_rows(run),
        depleted=percent(m.DEPLETED),
    )


def _figures(run: xr.Dataset) -> Iterator[tuple[str, Figure, str]]:
    """Each figure, with its section and caption."""
    count = run.sizes["replicate"]
    bands = f" Lines are medians of {count} replicates; bands hold 50% and 90%." * (count > 1)
    grey = " Grey marks the years of recorded catches." * (not run["simulated"].all())
    yield "series", time_series(run), f"The fishery by year.{bands}{grey}"
    if "effort_map" in run:
        caption = "Effort, and the biomass open to fishing on 1 January. Dots are ports."
        caption += f" Means of {count} replicates." * (count > 1)
        caption += " Dashes mark closures, whenever they apply." * bool(run.sizes["closure"])
        caption += " Blank sea is outside the model." * bool(run.attrs["geographic"])
        yield "maps", fishery_maps(run), caption
    caption = f"Biomass on 1 January. The dashed line is {m.DEPLETED:.0%} of unfished."
    yield "substocks", substock_figure(run), caption + bands + grey
    for name in m.names(run, "programme"):
        caption = (
            f"The harvest rate as {quoted(name)} estimated it, against the true rate: a year's "
            "landings over vulnerable biomass on 1 January. Tags are taken to mix fully within "
            "each area, so the error shown is that of sampling alone."
        )
        yield "tags", tagging_figure(run, name), caption + bands
    for name in m.names(run, "control"):
        caption = (
            f"Days fished and allowed under {quoted(name)}. The limit is the lesser of what the "
            "tags imply and any cap on growth."
        )
        yield "tags", control_figure(run, name), caption + bands
    yield "layout", layout_map(run), "The map. Dots are ports."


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
                number(float(own["unfished_biomass_t"])),
                with_range(status[:, -1], percent),
                with_range(own["spawning_output"][:, -1], percent),
                with_range(m.simulated(own)["killed_t"].mean("year")),
                f"{int(fell.sum())} of {fell.size}",
            ]
        )
    return rows
