"""Which of a comparison's conclusions hold whatever rule the vessels choose grounds by."""

import numpy as np
import pandas as pd
import xarray as xr

from ...spatial.errors import InputError
from . import measures as m
from .differences import paired_measures
from .displacement import closings, displaced_parts
from .intervals import paired

VARIABLE = "by_rule"
_CLOSURE_PARTS = ("edge", "elsewhere", "other_months")


def headline_values(results: xr.Dataset, years: dict[str, list[int]]) -> xr.DataArray:
    """The measures that are tested, over (variant, replicate, side, measure), in given years."""
    found: dict[str, dict[str, tuple]] = {}
    for name, base, run in m.against_base(results):
        pairs = paired_measures(base, run, "all", years[name])
        found[name] = {measure: (one.to_numpy(), other.to_numpy()) for measure, one, other in pairs}
    for name, who, base, run, closing in closings(results) if "monthly_closed" in results else ():
        if who == "fleets":
            _, parts = displaced_parts(base, run, closing)
            found[name] |= {f"{k}_days": (0 * parts[k], parts[k]) for k in _CLOSURE_PARTS}
    measures = list(dict.fromkeys(measure for own in found.values() for measure in own))
    variants = m.names(results, "variant")
    values = np.full((len(variants), results.sizes["replicate"], 2, len(measures)), np.nan)
    for name, own in found.items():
        for measure, sides in own.items():
            values[variants.index(name), :, :, measures.index(measure)] = np.transpose(sides)
    coords = {"variant": variants, "replicate": results["replicate"].values}
    return xr.DataArray(values, coords | {"side": ["base", "variant"], "measure": measures})


def robustness(results: xr.Dataset) -> pd.DataFrame:
    """Paired differences under each choice rule, from `compare(..., all_rules=True)`.

    `direction` is `up` or `down` where the 95% interval leaves out zero, `none` where every
    replicate's difference is zero, and otherwise `unclear`. A measure's `verdict` is `holds` if all
    the rules have one clear direction, `reverses` if they have both, and otherwise `uncertain`.
    """
    if VARIABLE not in results:
        raise InputError("these results are for one choice rule. Compare with all_rules=True.")
    rows = []
    for name in m.names(results, "variant")[1:]:
        for measure in m.names(results, "measure"):
            own = results[VARIABLE].sel(variant=name, measure=measure)
            base, variant = own.transpose("side", "replicate", "rule").to_numpy()
            if np.isnan(variant).all():
                continue
            columns = paired(base, variant)
            cases = [columns["low"] > 0, columns["high"] < 0, (variant == base).all(axis=0)]
            direction = np.select(cases, ["up", "down", "none"], "unclear")
            seen = set(direction.tolist())
            verdict = "reverses" if {"up", "down"} <= seen else "uncertain"
            if len(seen) == 1 and seen != {"unclear"}:
                verdict = "holds"
            labels = {"variant": name, "measure": measure, "rule": m.names(results, "rule")}
            rows.append(
                pd.DataFrame(labels | columns | {"direction": direction, "verdict": verdict})
            )
    return pd.concat(rows, ignore_index=True)
