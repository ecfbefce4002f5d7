"""The report on a run, or on a comparison and then its base."""

import re
import tomllib
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from ..analysis import measures as m
from ..analysis.effects import uncertain_keys
from ..analysis.once import measuring_once
from ..analysis.tables import tables
from ..wording import counted
from .answers import answer_sections, overview_blocks
from .basis import basis
from .catches import catch_blocks, sex_blocks
from .chokes import choke_blocks
from .comparison import comparison_sections
from .depletion import depletion_blocks
from .document import (
    Animation,
    Block,
    FirstScreen,
    Listing,
    PageSection,
    TableBlock,
    Text,
    embedded,
    figure_block,
    html,
)
from .management import management_blocks, performance_blocks
from .maps import animation_frames, fishery_maps, layout_map
from .notices import notice_blocks
from .range_words import coverage_note
from .run_summary import run_paragraphs
from .scenario_notes import STOCK_SIZE_IS_OPEN, Caveats, caveats_in
from .seabed import seabed_blocks
from .series import substock_figure, time_series
from .words import bands, number, percent, span, with_range

_LONG_LINE = re.compile(r'^(polygon = ".{200}).+', re.MULTILINE)


def report_html(results: xr.Dataset, measured: dict[str, pd.DataFrame] | None = None) -> str:
    """The report on a run or a comparison, as one HTML page that works offline.

    Args:
        results: from `run`, `compare` or `open_results`.
        measured: the results' tables of measures by name, if they are already computed.
    """
    with measuring_once():
        return html(*report_parts(results, tables(results) if measured is None else measured))


def report_parts(
    results: xr.Dataset, measured: dict[str, pd.DataFrame]
) -> tuple[str, list[PageSection], FirstScreen]:
    """The report's title, sections and first screen, for `html`. No figure is drawn yet."""
    run = m.variant(results)
    scenario = tomllib.loads(results.attrs["scenario"])
    compared = "differences" in measured
    variant = run["variant"].item()
    title = results.attrs["title"] + (f": {variant}" if variant != "base" else "")
    caveats = caveats_in(scenario["notes"])
    happened = PageSection("The base" if compared else "What happened", _overview(run))
    first = FirstScreen(
        opening=[
            *_heading(run, scenario),
            *(overview_blocks(results, measured) if compared else ()),
        ],
        answers=answer_sections(results, measured) if compared else [happened],
        beside=PageSection("What this rests on", basis(results, measured, caveats)),
    )
    sections = [PageSection("Notices", notice_blocks(results))]
    if compared:
        sections += [*comparison_sections(results, measured), happened]
    base = "The base: " if compared else ""
    currency = run["profit"].attrs["units"]
    sections += [
        PageSection(_titled(base, "Where the boats and the fish were"), _maps(run)),
        PageSection("", _animation(run)),
        PageSection("Which quota stops the fishery", choke_blocks(measured)),
        PageSection(_titled(base, "The seabed"), seabed_blocks(run)),
        PageSection("Kept, released and killed", catch_blocks(results)),
        PageSection(_titled(base, "Substocks"), _substocks(run, caveats)),
        PageSection("Females and males", sex_blocks(results)),
        PageSection("Serial depletion", depletion_blocks(results, measured, caveats)),
        PageSection(_titled(base, "What the regulator knew"), management_blocks(run)),
        PageSection("How well it was managed", performance_blocks(measured, currency)),
        PageSection("The scenario", _scenario(run, scenario)),
    ]
    return title, sections, first


def _titled(prefix: str, title: str) -> str:
    return prefix + title.lower() if prefix else title


def _grey(run: xr.Dataset) -> str:
    return " Grey marks the years of recorded catches." if not run["simulated"].all() else ""


def _heading(run: xr.Dataset, scenario: dict) -> Iterator[Block]:
    replicates = run.sizes["replicate"]
    cells = run.sizes["cell"]
    facts = (
        span(run["year"]),
        counted(replicates, "replicate"),
        counted(cells, "cell"),
        f"seed {scenario['seed']}",
        f"Fleetwake {run.attrs['fleetwake_version']}",
    )
    yield from (Text(scenario["description"]), Text(" · ".join(facts), "quiet"))


def _overview(run: xr.Dataset) -> Iterator[Block]:
    yield from map(Text, run_paragraphs(run))
    yield Text(
        "A number followed by brackets is the median of the replicates, and the brackets hold 90% "
        f"of them. {coverage_note(uncertain_keys(run))}"
        if run.sizes["replicate"] > 1
        else "This is one replicate, so it does not show how much is chance. Run more to see that.",
        "quiet",
    )
    yield figure_block(time_series(run), f"The fishery by year.{bands(run)}{_grey(run)}")


def _maps(run: xr.Dataset) -> Iterator[Block]:
    if "effort_map" not in run:
        return
    count = run.sizes["replicate"]
    caption = "Effort, and the biomass open to fishing on 1 January. Dots are ports."
    if count > 1:
        caption += f" Means of {count} replicates."
    if run.sizes["closure"]:
        caption += " Lines mark closures, whenever they apply."
    caption += " Blank sea is outside the model, or never held the species."
    yield figure_block(fishery_maps(run), caption)


def _animation(run: xr.Dataset) -> Iterator[Block]:
    if "effort_map" in run:
        frames = animation_frames(run).items()
        yield Animation([(year, embedded(frame, "webp")) for year, frame in frames])


def _substocks(run: xr.Dataset, caveats: Caveats) -> Iterator[Block]:
    if caveats.stock_size_is_open:
        yield Text(STOCK_SIZE_IS_OPEN, "warning")
    caption = f"Biomass on 1 January. The dashed line is {m.DEPLETED:.0%} of unfished."
    yield figure_block(substock_figure(run), caption + bands(run) + _grey(run))
    rows = []
    last = int(run["year"][-1])
    for k, name in enumerate(m.names(run, "substock")):
        own = run.isel(substock=k)
        status = m.depletion(run).isel(substock=k)
        unfished_t = own["unfished_biomass_t"]  # by replicate, if it is drawn
        fell = (status < m.DEPLETED).any("year")
        rows.append(
            [
                name,
                with_range(unfished_t) if unfished_t.ndim else number(float(unfished_t)),
                with_range(status[:, -1], percent),
                with_range(own["spawning_output"][:, -1], percent),
                with_range(m.simulated(own)["killed_t"].mean("year")),
                f"{int(fell.sum())} of {fell.size}",
            ]
        )
    headings = (
        "Substock",
        "Unfished biomass, t",
        f"Biomass in {last}, of unfished",
        f"Eggs in {last}, of unfished",
        "Killed by fishing, t a simulated year",
        f"Replicates ever under {percent(m.DEPLETED)}",
    )
    yield TableBlock(headings, rows)


def _scenario(run: xr.Dataset, scenario: dict) -> Iterator[Block]:
    yield figure_block(layout_map(run), "The map. Dots are ports.")
    yield from map(Text, scenario["notes"].splitlines())
    yield Listing("Every setting, as run", _LONG_LINE.sub(r"\1 ...", run.attrs["scenario"]))
