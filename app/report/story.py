"""What happened in a run, in a few plain sentences."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from . import measures as m


def story(results: xr.Dataset) -> list[str]:
    """Sentences on the history, the catch, the stock, the rules and the tags."""
    run = m.one_variant(results)
    return [
        sentence for part in (_history, _fishing, _stock, _rules, _tags) for sentence in part(run)
    ]


def with_range(
    values: xr.DataArray, write: Callable[[float], str] = m.number, unit: str = ""
) -> str:
    """The median over replicates, with the range that holds 90% of them if they differ."""
    low, median, high = (write(float(value)) for value in m.over_replicates(values))
    return median + unit + f" ({low} to {high}{unit})" * (low != high)


def percent(share: float) -> str:
    return f"{share:.0%}" if share == 0 or share >= 0.005 else "under 1%"


def _history(run: xr.Dataset) -> Iterator[str]:
    if not m.has(run, "history"):
        return
    years, start = run["year"][~run["simulated"]], int(run["year"][run["simulated"]][0])
    for species in m.names(run, "species"):
        own = run.sel(species=species)
        shortfall_t = own["shortfall_t"].sum("year")
        recorded_t = float((m.of_kind(own["catch_t"], "history").sum("year") + shortfall_t).mean())
        if recorded_t:
            left = with_range(m.depletion(run, species).sel(year=start), percent)
            yield (
                f"After recorded catches of {m.number(recorded_t)} t in {m.span(years)}, {species} "
                f"began {start} at {left} of unfished biomass."
            )
        if short := int((shortfall_t > 0).sum()):
            yield (
                f"In {short} of {shortfall_t.size} replicates the stock could not supply them, "
                f"and fell short by up to {m.number(float(shortfall_t.max()))} t in all."
            )


def _fishing(run: xr.Dataset) -> Iterator[str]:
    years = m.simulated(run)
    catch_t, effort = years["catch_t"].sum("species").mean("year"), years["effort"].mean("year")
    if not effort.any():
        yield f"Nobody fished in {m.span(years['year'])}."
        return
    yield f"Landings in {m.span(years['year'])} averaged {with_range(catch_t.sum('sector'), unit=' t')} a year."
    days = m.of_kind(effort, *m.FLEETS)
    if days.any():
        rate = 1000 * m.ratio(m.of_kind(catch_t, *m.FLEETS), days)
        yield f"Fleets fished {with_range(days)} days a year, and caught {with_range(rate, unit=' kg')} a day."
        by_area = m.of_kind(years["area_effort"], *m.FLEETS).sum(["replicate", "year"])
        if by_area.size > 1:
            top = int(by_area.to_numpy().argmax())
            share = percent(float(by_area[top] / by_area.sum()))
            yield f"The most fished area was {m.names(run, 'area')[top]}, with {share} of those days."
    elif m.has(run, *m.FLEETS):
        yield "The fleets never fished: every ground was closed, out of reach or not worth the trip."
    if m.has(run, "anglers"):
        kept, trips = m.of_kind(catch_t, "anglers"), m.of_kind(effort, "anglers")
        yield f"Anglers kept {with_range(kept, unit=' t')} a year, on {with_range(trips)} trips."


def _stock(run: xr.Dataset) -> Iterator[str]:
    last = int(run["year"][-1])
    for species in m.names(run, "species"):
        left = with_range(m.depletion(run, species)[:, -1], percent)
        yield f"On 1 January {last}, {species} stood at {left} of unfished biomass."
    status = m.depletion(run)
    if run.sizes["substock"] > run.sizes["species"]:
        weakest = int(status[:, -1].median("replicate").to_numpy().argmin())
        left = with_range(status[:, -1, weakest], percent)
        yield f"The weakest substock was {m.names(run, 'substock')[weakest]}, at {left}."
    fell = (status < m.DEPLETED).any(["year", "substock"])
    if fell.any():
        yield (
            f"At least one substock fell below {m.DEPLETED:.0%} of unfished at some time in "
            f"{int(fell.sum())} of {fell.size} replicate{'s' * (fell.size > 1)}."
        )


def _rules(run: xr.Dataset) -> Iterator[str]:
    years = m.simulated(run)
    for policy in m.names(run, "policy"):
        in_force = years["months_with_limit"].sel(policy=policy) > 0
        if in_force.any():
            reached = float(
                (years["months_at_limit"].sel(policy=policy) > 0).sum() / in_force.sum()
            )
            how_often = (
                f"in {percent(reached)} of the years that it applied" if reached else "at no time"
            )
            yield f"The policy \u201c{policy}\u201d stopped fishing {how_often}."
    for policy in m.names(run, "control"):
        own = years.sel(control=policy)
        limited = own["allowed_days"].notnull()
        if limited.any():
            by_tags = float((own["allowed_days"] == own["target_days"]).sum() / limited.sum())
            if by_tags < 1:
                yield (
                    f"Tags set {percent(by_tags)} of the limits under \u201c{policy}\u201d, counted by "
                    "area and year; its cap on growth set the rest."
                )


def _tags(run: xr.Dataset) -> Iterator[str]:
    for programme in m.names(run, "programme"):
        estimated, true = m.tag_pairs(run, programme)
        if true.any():
            error = float(np.sqrt(((estimated - true) ** 2).mean().item()))
            yield (
                f"Tags from \u201c{programme}\u201d put the mean harvest rate at {float(estimated.mean()):.3f}, "
                f"against a true {float(true.mean()):.3f}. One area's estimate for one year was "
                f"typically off by {error:.2f}."
            )
