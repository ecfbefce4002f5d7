"""The report on the closed loop: what monitoring saw, what was allowed, and what it cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...core.style import GREY, INK, colour, lettered, panels, shortened, styled, tick
from ..analysis import measures as m
from ..analysis.performance import INDICES, monitoring_errors
from .document import Block, Cell, TableBlock, Text, figure_block
from .series import draw_lines
from .words import bands, interval, is_clear, number, percent, quoted, rounded, signed

_MOST_REPLICATES_DOTTED = 50  # more would hide each other
_MOST_AREAS = 11
_MEASURED = {
    "survey": "survey index, t",
    "cpue": "catch rate, kg a day",
    "mean-weight": "mean weight, kg",
    "harvest-rate": "harvest rate",
    "ages": "mean age, years",
    "lengths": "mean length, mm",
    "angler-catch": "anglers' catch, t",
}
_RELEASES = {
    "mixed": "Tags are taken to mix fully within each area, which real ones may not.",
    "survey": "Single fish are tagged by a survey, and swim with their stock.",
    "fishery": "Single fish are tagged where the boats fish, and swim with their stock.",
}
_PERFORMANCE = {
    "l_rel": "Relative loss",
    "l_rel_same_luck": "Relative loss, given the recruitment",
    "l_abs": "Absolute loss, t",
    "mean_catch_t": "Landings, t a year",
    "mean_f": "Fishing rate, per year",
    "depleted_years": f"Years under {m.DEPLETED:.0%} of unfished",
    "monitoring_cost": "Monitoring, {} a year",
}


@styled
def monitoring_figure(results: xr.Dataset, programme: str) -> Figure:
    """A programme's observations against the true values; an index, against vulnerable biomass.

    Args:
        results: from `run` or `compare`. The first variant is drawn.
        programme: the name of a monitoring programme in the scenario.
    """
    run = m.simulated(m.variant(results)).sel(programme=programme)
    measure = run["programme_measure"].item()
    areas = m.names(run, "area")[:_MOST_AREAS]
    seen = run["observation"]
    true = run["observation_truth"]
    label = _MEASURED[measure]
    if index := measure in INDICES:
        true = run["area_vulnerable_t"].sel(species=run["programme_species"].item())
    figure, (scatter, *by_area) = panels(1 + len(areas), 2 if len(areas) < 4 else 3, 2.4)
    dots = []
    for k, (area, ax) in enumerate(zip(areas, by_area, strict=True)):
        x, y = true.isel(area=k), seen.isel(area=k)
        marks = {"s": 6, "color": colour(k), "alpha": 0.45, "linewidths": 0, "rasterized": True}
        shown = (one[:_MOST_REPLICATES_DOTTED].to_numpy().ravel() for one in (x, y))
        dots.append(scatter.scatter(*shown, **marks))
        lines = {"True": x, "Observed": y}
        if index:
            lines = {"Biomass, rescaled": x * _scale(x, y), "Observed": y}
        draw_lines(ax, run, lines, colours=(INK, colour(k)))
        ax.set(title=lettered(k + 1, _area_title(area, areas)), ylabel=label)
    scatter.axline((0, 0), slope=_scale(true, seen) if index else 1, color=INK, linewidth=0.7)
    if len(areas) > 1:
        scatter.legend(dots, map(shortened, areas), markerscale=2, handletextpad=0.1)
    is_whole = run.sizes["replicate"] <= _MOST_REPLICATES_DOTTED
    dotted = "and replicate" if is_whole else f"of {_MOST_REPLICATES_DOTTED} replicates"
    scatter.set(title=lettered(0, f"Every year {dotted}"), xlim=(0, None), ylim=(0, None))
    scatter.set(xlabel="vulnerable biomass, t" if index else f"true {label}")
    scatter.set(ylabel=label if index else f"observed {label}")
    for axis in (scatter.xaxis, scatter.yaxis):
        axis.set_major_formatter(FuncFormatter(tick))
    return figure


@styled
def control_figure(results: xr.Dataset, policy: str) -> Figure:
    """The limits that a harvest control set in each area, their use, and any stock estimate.

    Args:
        results: from `run` or `compare`. The first variant is drawn.
        policy: the name of a harvest control in the scenario.
    """
    run = m.simulated(m.variant(results)).sel(control=policy)
    areas = m.names(run, "area")[:_MOST_AREAS]
    catch = run["control_limit"].item() == "catch"
    unit, label = ("catch_t", "t a year") if catch else ("days", "days a year")
    allowed, advised = (_finite(run[f"{what}_{unit}"]) for what in ("allowed", "target"))
    limits = {"Used": run[f"controlled_{unit}"].where(run[f"allowed_{unit}"].notnull())}
    limits["Allowed"] = allowed
    if (abs(advised - allowed) > 1e-9 * allowed).any():
        limits["Advised"] = advised
    wanted = [(area, "", label, limits, ()) for area in areas]
    if run["estimated_biomass_t"].notnull().any():
        true = run["area_vulnerable_t"].sel(species=run["control_species"].item())
        stock = {"True": true, "Estimated": run["estimated_biomass_t"]}
        wanted += [(area, ": the stock", "vulnerable t", stock, (INK, colour(2))) for area in areas]
    figure, axes = panels(len(wanted), 2 if len(areas) in (1, 2, 4) else 3, 2.2)
    for k, (ax, (area, of, label, lines, shades)) in enumerate(zip(axes, wanted, strict=True)):
        own = {name: line.sel(area=area) for name, line in lines.items()}
        draw_lines(ax, run, own, shades, legend=area == areas[0], bands=2)
        _trim(ax, own)
        ax.set(title=lettered(k, _area_title(area, areas) + of), ylabel=label)
    return figure


def monitoring_sentences(run: xr.Dataset) -> Iterator[str]:
    """What each programme cost, and how far it was from the truth."""
    rows: list[Any] = list(monitoring_errors(run).itertuples())
    for row in (row for row in rows if row.area == "all"):
        name = quoted(row.programme)
        what = _MEASURED[row.measure].split(",")[0]
        if not row.observations:
            yield f"The programme {name} observed nothing."
        elif row.measure not in INDICES:
            error = f"{signed(row.bias, _bias)} ({interval(row, _bias)})"
            yield (
                f"The programme {name} put the {what} at {row.observed:.3g} on average, against a "
                f"true {row.true:.3g}: "
                + (
                    f"a bias of {error}."
                    if is_clear(row)
                    else f"no clear bias ({interval(row, _bias)}).".replace(" ()", "")
                )
            )
            parts = [one for one in rows if one.programme == row.programme and one.area != "all"]
            if worst := max(filter(is_clear, parts), key=lambda one: abs(one.bias), default=None):
                bias = signed(worst.bias, _bias)
                yield f"It was furthest out in {quoted(worst.area)}, by {bias}."
        elif np.isfinite(row.power):
            fall = percent(abs(1 - 0.5**row.power))
            moved = "fell" if row.power >= 0 else "rose"
            yield f"For each halving of the stock, the {what} of {name} {moved} by {fall}."
        own = [one for one in rows if one.programme == row.programme]
        most = max(one.observations for one in own[1:] or own)
        for one in own[1:]:
            if one.observations < most / 2:
                share = percent(1 - one.observations / most)
                yield f"In {quoted(one.area)}, {name} had nothing to report in {share} of years."
    if cost := float(m.simulated(run)["monitoring_cost"].sum("programme").mean()):
        yield f"Monitoring cost {rounded(cost)} {run['profit'].attrs['units']} a year."


def control_sentences(run: xr.Dataset) -> Iterator[str]:
    """How often a control set no limit, and how often its bounds overrode the advice."""
    for policy in m.names(run, "control"):
        own = m.simulated(run).sel(control=policy)
        unit = "catch_t" if own["control_limit"].item() == "catch" else "days"
        allowed = own[f"allowed_{unit}"]
        advised = own[f"target_{unit}"]
        made = int(allowed.notnull().sum())
        name = quoted(policy)
        if free := int(np.isinf(allowed.to_numpy()).sum()):
            yield f"{name} set no limit in {percent(free / made)} of its decisions."
        if held := int((advised.notnull() & (allowed != advised)).sum()):
            yield (
                f"In {percent(held / made)} of the decisions of {name}, counted by area and year, "
                "a bound on change overrode the advice."
            )


def management_blocks(run: xr.Dataset) -> Iterator[Block]:
    """A figure for each programme and control of one variant."""
    more = (
        f" Only the first {_MOST_AREAS} areas are drawn." if run.sizes["area"] > _MOST_AREAS else ""
    )
    for name in m.names(run, "programme"):
        own = run.sel(programme=name)
        if own["observation"].isnull().all():
            continue
        caption = f"What {quoted(name)} observed, against the truth."
        if own["programme_measure"].item() in INDICES:
            caption = (
                f"What {quoted(name)} observed, against the biomass open to fishing on 1 January. "
                "An index that follows the stock lies along a straight line through zero."
            )
        elif release := own["programme_release"].item():
            caption += " That is the landings since the release, over the vulnerable biomass then. "
            caption += _RELEASES[release]
        yield figure_block(monitoring_figure(run, name), caption + more + bands(run))
    for name in m.names(run, "control"):
        caption = f"The limits that {quoted(name)} announced, and what was used of them."
        yield figure_block(control_figure(run, name), caption + more + bands(run))


def performance_blocks(measured: dict[str, pd.DataFrame], currency: str) -> Iterator[Block]:
    """Tables of every variant's losses, and of its programmes' errors."""
    if "performance" in measured:
        yield from _losses(measured["performance"], currency)
    if "monitoring_errors" in measured:
        yield from _errors(measured["monitoring_errors"])


def _losses(table: pd.DataFrame, currency: str) -> Iterator[Block]:
    yield Text(
        "The loss sums each year's gap between the landings and the optimal catch. That is the "
        "catch of the same stock, without space or chance, fished at its best constant rate from "
        "its unfished state. In the loss given the recruitment, that stock has the same year "
        "classes, so poor recruitment is not counted as a loss. Values are means of the "
        "replicates, over the simulated years. Under the base's value is its 95% interval. Under "
        "a variant's is the interval of its change from the base, with bold if it leaves out zero.",
        "quiet",
    )
    variants = list(dict.fromkeys(table["variant"]))
    for first in range(0, len(variants), 4):
        shown = variants[first : first + 4]
        body = []
        for measure, words in _PERFORMANCE.items():
            own = table.loc[table["measure"] == measure]
            for group, rows in own.groupby("group", sort=False):
                rows_of: dict[Any, Any] = {row.variant: row for row in rows.itertuples()}
                label = words.format(currency)
                if own["group"].nunique() > 1:
                    label += f": {rows['by'].iloc[0]} {group}"
                body.append([label, *(_loss_cell(rows_of.get(name)) for name in shown)])
        yield TableBlock(["", *shown], body)


def _loss_cell(row: Any) -> Cell:
    if row is None:
        return Cell("")
    if np.isnan(row.difference):
        ends = [number(end) for end in (np.maximum(row.low, 0), row.high)]
        return Cell(number(row.mean), below=" to ".join(ends) * (ends[0] != ends[1]))
    change = row._replace(low=row.difference_low, high=row.difference_high)
    return Cell(number(row.mean), is_clear(change), interval(change))


def _errors(table: pd.DataFrame) -> Iterator[Block]:
    several = len(set(table["variant"])) > 1
    body = []
    rows: list[Any] = list(table.loc[table["observations"] > 0].itertuples())
    for row in rows:
        if several and row.area != "all" and not is_clear(row):
            continue
        name = (
            (f"{row.variant}: " if several else "")
            + row.programme
            + (f", {row.area}" if row.area != "all" else "")
        )
        exact = row.measure == "cpue"
        index = row.measure in INDICES
        bias = Cell(signed(row.bias, _bias), is_clear(row), interval(row, _bias))
        body.append(
            [
                name,
                _MEASURED[row.measure],
                f"{row.observed:,.3g}" if row.observed < 1000 else number(row.observed),
                "" if exact else bias,
                "" if exact else number(row.typical_error),
                number(row.power) if index else "",
            ]
        )
    if body:
        yield TableBlock(["Programme", "Observes", "Mean", "Bias", "Typical error", "Power"], body)
        yield Text(
            "Bias is the mean observation over the mean truth, less one, with its 95% interval. "
            "The typical error is that of one area in one year. An index varies as biomass to the "
            "power shown: below 1, it hides a decline.",
            "quiet",
        )


def _bias(share: float) -> str:
    return f"{share:.{int(share < 0.0995)}%}"


def _area_title(area: str, areas: list[str]) -> str:
    return shortened(area) if len(areas) > 1 else "The whole sea"


def _finite(values: xr.DataArray) -> xr.DataArray:
    return values.where(values < np.inf)


def _scale(biomass_t: xr.DataArray, index: xr.DataArray) -> float:
    """The index for each tonne, over the years observed."""
    total_t = float(biomass_t.where(index.notnull()).sum())
    return float(index.sum()) / total_t if total_t else 1.0


def _trim(ax: Axes, lines: dict[str, xr.DataArray]) -> None:
    """A few wild limits must not flatten the rest."""
    medians = np.nan_to_num([m.over_replicates(line).median for line in lines.values()])
    if medians.any():
        ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * medians.max()))
    else:
        ax.text(0.5, 0.5, "none", ha="center", color=GREY, transform=ax.transAxes)
