"""What happened in a run, in a few plain sentences."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ...abm.records.annual import FATES
from ..analysis import measures as m
from ..wording import counted
from .management import control_sentences, monitoring_sentences
from .words import number, percent, quoted, span, with_range


def run_paragraphs(results: xr.Dataset) -> list[str]:
    """Short paragraphs on the stock, the fishing, and the rules and monitoring."""
    run = m.variant(results)
    groups = (
        (_history, _stock),
        (_fishing,),
        (rule_sentences, control_sentences, monitoring_sentences),
    )
    paragraphs = (" ".join(line for part in parts for line in part(run)) for parts in groups)
    return [paragraph for paragraph in paragraphs if paragraph]


def _history(run: xr.Dataset) -> Iterator[str]:
    if not m.has(run, "history"):
        return
    years = run["year"][~run["simulated"]]
    start = int(run["year"][run["simulated"]][0])
    for species in m.names(run, "species"):
        own = run.sel(species=species)
        shortfall_t = own["shortfall_t"].sum("year")
        recorded_t = float((m.of_kind(own["catch_t"], "history").sum("year") + shortfall_t).mean())
        if recorded_t:
            left = with_range(m.depletion(run, species).sel(year=start), percent)
            yield (
                f"After catches of {number(recorded_t)} t in {span(years)}, {species} "
                f"began {start} at {left} of unfished biomass."
            )
        if short := int((shortfall_t > 0).sum()):
            yield (
                f"In {short} of {shortfall_t.size} replicates the stock could not supply them, "
                f"and fell short by up to {number(float(shortfall_t.max()))} t in all."
            )


def _fishing(run: xr.Dataset) -> Iterator[str]:
    years = m.simulated(run)
    catch_t = years["catch_t"].sum("species").mean("year")
    effort = years["effort"].mean("year")
    when = span(years["year"])
    days = m.of_kind(effort, *m.FLEETS)
    if effort.any():
        yield f"Landings in {when} averaged {with_range(catch_t.sum('sector'), unit=' t')} a year."
    else:
        yield f"Nobody fished in {when}."
    if days.any():
        rate = with_range(1000 * m.ratio(m.of_kind(catch_t, *m.FLEETS), days), unit=" kg")
        yield f"Fleets fished {with_range(days)} days a year, and caught {rate} a day."
        by_area = m.of_kind(years["area_effort"], *m.FLEETS).sum(["replicate", "year"])
        if by_area.size > 1:
            top = int(by_area.to_numpy().argmax())
            share = percent(float(by_area[top] / by_area.sum()))
            area = quoted(m.names(run, "area")[top])
            yield f"They spent {share} of those days in the area {area}."
    elif m.has(run, *m.FLEETS):
        yield "The fleets stayed in port: every ground was shut, out of reach or not worth a trip."
    if (trips := m.of_kind(effort, "anglers")).any():
        kept = with_range(m.of_kind(catch_t, "anglers"), unit=" t")
        yield f"Anglers kept {kept} a year, on {with_range(trips)} trips."
    kept, released, killed = (years[name].sum(["year", "sector", "species"]) for name in FATES)
    if (released > 1e-6 * kept).any():
        let_go = with_range(m.ratio(released, kept + released), percent)
        dead = with_range(m.ratio(killed - kept, killed), percent)
        yield f"Of the fish hooked, {let_go} were released."
        yield f"Deaths after release were {dead} of the fish killed."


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
            f"{int(fell.sum())} of {counted(fell.size, 'replicate')}."
        )


def rule_sentences(run: xr.Dataset) -> Iterator[str]:
    """How often each limit and trigger took effect, and what quota and poaching cost."""
    years = m.simulated(run)
    currency = run["profit"].attrs["units"]
    for policy in m.names(run, "policy"):
        if run["policy_kind"].sel(policy=policy).item() in ("triggered-closure", "survey-closure"):
            months = years["months_closed"].sel(policy=policy)
            if tripped := int((months > 0).sum()):
                yield (
                    f"On average {quoted(policy)} shut in {tripped / len(months):.1f} years of a "
                    f"run, for {float(months.sum()) / tripped:.1f} months in each."
                )
            else:
                yield f"{quoted(policy)} was never triggered."
    for quota in m.names(run, "quota"):
        prices = years["lease_price_per_kg"].sel(quota=quota).to_numpy()
        if (prices := prices[np.isfinite(prices)]).size:
            yield (
                f"Quota under {quoted(quota)} had a price in {percent((prices > 0).mean())} of "
                f"months; the median was {number(float(np.median(prices)))} {currency} a kg."
            )
    if (fines := years["vessel_fines"].sum(["year", "vessel"])).any():
        yield f"Poachers paid {number(float(fines.mean()))} {currency} in fines over the run."
    for policy in m.names(run, "policy"):
        in_force = int((years["months_with_limit"].sel(policy=policy) > 0).sum())
        reached = int((years["months_at_limit"].sel(policy=policy) > 0).sum())
        if reached:
            share = percent(reached / in_force)
            yield f"A limit of {quoted(policy)} was reached in {share} of the years it applied."
        elif in_force and run["policy_kind"].sel(policy=policy) != "individual-quota":
            yield f"The limit of {quoted(policy)} was never reached."
