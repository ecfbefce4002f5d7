"""A calibration in words, figures and a page."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..report.document import Block, PageSection, TableBlock, Text, figure_block, html
from ..report.scenario_notes import CALIBRATION, SKILL, UNDETERMINED
from ..report.words import listed, number, percent, rounded, span
from ..wording import counted
from .figures import distinct_baselines, forecast_maps, forecast_series
from .ranges import CATCH, EFFORT, RING_SHARE
from .result import Calibration
from .scores import BASELINES, MODEL, OBSERVED, OLD_MAP, SPREAD, shares

_BASELINE_WORDS = {OLD_MAP: "the old map", SPREAD: "spreading the closed effort in proportion"}
_ENOUGH_REPLICATES = 40
_LEVEL = 0.005  # of overlap: about what another seed can change
_RANGES = (
    "For a value fitted by likelihood, the range is a 95% confidence interval. For a searched one, "
    "it spans the runs that fitted about as well as the best, and the true range can be wider."
)


def calibration_paragraphs(fit: Calibration) -> list[str]:
    """Whether the forecast beat the baselines, and what the data left open."""
    test = fit.scores.loc[fit.scores["period"] == "test"].set_index("source")
    if test.empty:
        return ["No year was held back, so nothing here shows how well the model forecasts."]
    model = test.loc[MODEL]
    observed = test.loc[OBSERVED]
    years = (fit.maps["period"] == "test").sum().item()
    words = [
        f"In {span([model['first_year'], model['last_year']])}, which it was not fitted to, the "
        f"model's map of effort overlaps the observed one by {model['overlap']:.3f}."
    ]
    baselines = distinct_baselines(fit.maps)
    for name in baselines:
        own = test.loc[name]
        verdict = _verdict(model["overlap"] - own["overlap"])
        caveat = "" if own["lead_low"] > 0 or own["lead_high"] < 0 else ", which could be chance"
        words.append(
            f"That {verdict} {_BASELINE_WORDS[name]} ({own['overlap']:.3f}); year by year the "
            f"model is ahead in {own['years_model_leads']:.0f} of {years}{caveat}."
        )
    if len(baselines) == 1:
        words.append("Nothing closed in those years, so the two baselines are one.")
    paragraphs = [" ".join(words)]
    if fit.maps["ring"].any():
        errors = (test["ring_share"] - observed["ring_share"]).abs()
        others = " and ".join(
            f"{test.loc[n, 'ring_share']:.1%} by {_BASELINE_WORDS[n]}" for n in baselines
        )
        nearest = min((*baselines, MODEL), key=lambda name: errors[name])
        days = fit.maps["days"].sel(source=OBSERVED).isel(year=fit.maps["period"] == "test")
        yearly = shares(days.to_numpy()) @ fit.maps["ring"].to_numpy()
        swing = (
            f", and from {yearly.min():.0%} to {yearly.max():.0%} in a year" if years > 1 else ""
        )
        paragraphs.append(
            f"The ring of cells round the closure took {observed['ring_share']:.1%} of the effort"
            f"{swing}. The forecasts were "
            f"{model['ring_share']:.1%} by the model, {others}. The nearest is "
            f"{_BASELINE_WORDS.get(nearest, 'the model')}."
        )
    effort = test["days_per_year"] * fit.maps.attrs["effort_per_day"]
    totals = f"The fleet fished {number(effort[OBSERVED])} {fit.maps.attrs['effort_unit']} a year"
    forecast = f"the model forecast {number(effort[MODEL])}"
    if not np.isnan(observed["catch_t_per_year"]):
        totals += f" and landed {number(observed['catch_t_per_year'])} t"
        forecast += f" and {number(model['catch_t_per_year'])} t"
    paragraphs.append(f"{totals}; {forecast}.")
    if len(fit.ensemble):
        paragraphs.append(_ranges_held(fit))
    loose = fit.parameters.loc[fit.parameters["note"] != ""]
    if len(loose):
        advice = "Try other values before you rely on a result that depends on them."
        if len(fit.ensemble):
            advice = "The ensemble spans the values that it allows, within the bounds given."
        paragraphs.append(f"{UNDETERMINED}{', '.join(loose['key'])}. {advice}")
    logbook = next(iter(fit.scenarios.values())).logbook
    if logbook and logbook.drafted_from:
        paragraphs.append(
            f"Its vessels and grounds are those of {span(logbook.drafted_from)}. Once you trust "
            f"it, draft and calibrate again with --fit-years {logbook.drafted_from[0]}-"
            f"{model['last_year']:.0f}, so that advice rests on today's fleet."
        )
    return paragraphs


def _verdict(margin: float) -> str:
    if abs(margin) < _LEVEL:
        return "is level with"
    return "beats" if margin > 0 else "does not beat"


def skill_note(fit: Calibration) -> list[str]:
    """The forecast's skill in brief, for the reports of runs to show beside their answers."""
    test = fit.scores.loc[fit.scores["period"] == "test"].set_index("source")
    if test.empty:
        return []
    model = test.loc[MODEL]
    best = max(distinct_baselines(fit.maps), key=lambda name: test.loc[name, "overlap"])
    errors = [
        f"{words} {percent(abs(error))} too {'high' if error > 0 else 'low'}"
        for words, column in (("effort", "days_per_year"), ("landings", "catch_t_per_year"))
        if test.loc[OBSERVED, column] > 0
        and np.isfinite(error := model[column] / test.loc[OBSERVED, column] - 1)
    ]
    text = (
        f"{SKILL}When calibrated, it forecast {span([model['first_year'], model['last_year']])}"
        f"{' with ' + listed(errors) if errors else ''}. Its map of effort "
        f"{_verdict(model['overlap'] - test.loc[best, 'overlap'])} {_BASELINE_WORDS[best]}."
    )
    if len(fit.ensemble):
        text += f" Its 90% ranges held {fit.ranges['held'].sum()} of {len(fit.ranges)} outcomes."
    return [text]


def _measures(fit: Calibration) -> dict[str, str]:
    effort = f"the {fit.maps.attrs['effort_unit']} fished"
    return {RING_SHARE: "the ring's share", EFFORT: effort, CATCH: "the catch in t"}


def _ranges_held(fit: Calibration) -> str:
    counts = [
        f"{_measures(fit)[str(measure)]} in {own['held'].sum()} of {len(own)}"
        for measure, own in fit.ranges.groupby("measure")
    ]
    replicates = fit.maps.sizes["replicate"]
    text = (
        f"The 5 to 95% range of its {counted(replicates, 'replicate')} held {listed(counts)} test "
        "years."
    )
    if replicates < _ENOUGH_REPLICATES:
        text += f" With fewer than {_ENOUGH_REPLICATES}, that range is too narrow."
    return text


def calibration_text(fit: Calibration) -> str:
    """The notes and the tables, for a terminal."""
    parts = [textwrap.fill(" ".join(fit.notes), 100, break_on_hyphens=False)]
    for headings, rows, _ in (
        _parameter_table(fit.parameters),
        _ensemble_table(fit.ensemble),
        _score_table(fit),
        *_exposure_tables(fit),
    ):
        if rows:
            widths = [
                max(len(str(cell)) for cell in column)
                for column in zip(headings, *rows, strict=True)
            ]
            lines = ("  ".join(map(str.ljust, map(str, row), widths)) for row in (headings, *rows))
            parts.append("\n".join(line.rstrip() for line in lines))
    return "\n\n".join(parts)


def calibration_html(fit: Calibration) -> str:
    """One page that works offline."""
    scenario = next(iter(fit.scenarios.values()))
    fitted = (
        [_parameter_table(fit.parameters), Text(_RANGES, "quiet")] if len(fit.parameters) else []
    )
    notes = [line for line in scenario.notes.splitlines() if not line.startswith(CALIBRATION)]
    sections = [
        PageSection("", map(Text, calibration_paragraphs(fit))),
        PageSection("The forecast", _forecast(fit)),
        PageSection("What the logbook took from the water to be closed", _exposure(fit)),
        PageSection("What was fitted", fitted),
        PageSection("The ensemble", _ensemble(fit)),
        PageSection("The data", map(Text, fit.notes)),
        PageSection("The scenario's notes", (Text(line, "quiet") for line in notes)),
    ]
    return html(f"{scenario.name}: calibration", sections)


def _forecast(fit: Calibration) -> Iterator[Block]:
    yield _score_table(fit)
    yield Text(
        "Overlap is the sum over cells of the lesser of two maps' shares of the effort. The "
        "old map is the logbook's mean map in the fitted years, so it fits those by construction. "
        "The lead is the model's yearly overlap less a baseline's, with its 95% interval over the "
        "years.",
        "quiet",
    )
    ring = " Dashes mark the cells counted as inside, and the outer edge of the ring."
    caption = "Shares of the effort. Red is too much forecast, and blue too little."
    yield figure_block(
        forecast_maps(fit.maps), caption + ring if fit.maps["ring"].any() else caption
    )
    yield figure_block(
        forecast_series(fit.maps),
        "The shaded years were not fitted. The model's lines are means of the replicates.",
    )


def _ensemble(fit: Calibration) -> Iterator[Block]:
    if not len(fit.ensemble):
        return
    yield Text(
        f"The fitted scenario carries {len(fit.ensemble)} joint draws of these keys, and each "
        "replicate takes one. Any other key under [uncertainty] keeps its own range."
    )
    yield _ensemble_table(fit.ensemble)
    if len(fit.ranges):
        yield _range_table(fit)
        yield Text(
            "CRPS is the ensemble's score, in the measure's unit, and lower is better. It compares "
            "with the absolute error of the desk forecast, which spreads the closed effort of the "
            "old map in proportion and keeps the old totals.",
            "quiet",
        )


def _ensemble_table(ensemble: pd.DataFrame) -> TableBlock:
    numeric = ensemble.select_dtypes("number")
    rows = [
        [str(key), *(_figures(value) for value in np.quantile(draws, [0.05, 0.5, 0.95]))]
        for key, draws in numeric.items()
    ]
    return TableBlock(["drawn in each replicate", "5%", "median", "95%"], rows)


def _range_table(fit: Calibration) -> TableBlock:
    amounts = ["observed", "low", "high", "crps", "desk_error"]
    rows = []
    for row in fit.ranges.to_dict("records"):
        if row["measure"] == EFFORT:
            row |= {key: row[key] * fit.maps.attrs["effort_per_day"] for key in amounts}
        written = "{:.1%}".format if row["measure"] == RING_SHARE else number
        rows.append(
            [
                f"{_measures(fit)[row['measure']].removeprefix('the ')}, {row['year']}",
                written(row["observed"]),
                f"{written(row['low'])} to {written(row['high'])}",
                "yes" if row["held"] else "no",
                written(row["crps"]),
                written(row["desk_error"]),
            ]
        )
    return TableBlock(["test year", "observed", "5 to 95%", "held", "CRPS", "desk's error"], rows)


def _exposure(fit: Calibration) -> Iterator[Block]:
    if len(fit.exposure):
        yield Text(
            "Yearly means over the whole logbook, by home port. This is what would be lost if "
            "those trips were not made anywhere else; `fleetwake compare` lets them move."
        )
        yield from _exposure_tables(fit)


def _exposure_tables(fit: Calibration) -> Iterator[TableBlock]:
    currency = next(iter(fit.scenarios.values())).currency
    units = {"catch_t": "landings, t", "revenue": f"revenue, {currency}"}
    units["days"] = fit.maps.attrs["effort_unit"]
    factor = np.where(fit.exposure["measure"] == "days", fit.maps.attrs["effort_per_day"], 1.0)
    shown = fit.exposure.assign(inside=fit.exposure["inside"] * factor)
    for _, own in shown.groupby(["variant", "closure"], sort=False):
        rows = [
            [str(port), *(f"{rounded(t)} ({s:.1%})" if t else "0" for t, s in amounts.to_numpy())]
            for port, amounts in own.groupby("port", sort=False)[["inside", "share"]]
        ]
        title = f"logged a year in {': '.join(dict.fromkeys(own[['variant', 'closure']].iloc[0]))}"
        yield TableBlock([title, *(units[name] for name in own["measure"].unique())], rows)


def _parameter_table(parameters: pd.DataFrame) -> TableBlock:
    rows = [
        [
            row["key"],
            "" if pd.isna(row["start"]) else _figures(row["start"]),
            _figures(row["value"]),
            _range(row["low"], row["high"]),
            row["method"] + (f"; {row['note']}" if row["note"] else ""),
        ]
        for row in parameters.to_dict("records")
    ]
    return TableBlock(["key", "was", "fitted", "range", "by"], rows)


def _range(low: float, high: float) -> str:
    ends = _figures(low), _figures(high)
    return "no other run fitted as well" if low == high else " to ".join(ends)


def _figures(value: float) -> str:
    return number(float(f"{value:.3g}")) if abs(value) >= 100 else f"{value:.3g}"


def _score_table(fit: Calibration) -> TableBlock:
    has_ring = bool(fit.maps["ring"].any())
    rows = []
    for row in fit.scores.to_dict("records"):
        shown = distinct_baselines(fit.maps) if row["period"] == "test" else BASELINES[:1]
        if row["source"] not in (OBSERVED, MODEL, *shown):
            continue
        lead = "" if np.isnan(row["lead"]) else f"{row['lead']:+.3f}"
        if not np.isnan(row["lead_low"]):
            lead += f" ({row['lead_low']:+.3f} to {row['lead_high']:+.3f})"
        scores = [f"{row['overlap']:.3f}", f"{row['yearly_overlap']:.3f}", lead]
        rows.append(
            [
                f"{row['period']} {row['first_year']}-{row['last_year']}",
                row["source"],
                *([""] * 3 if row["source"] == OBSERVED else scores),
                *([f"{row['inside_share']:.1%}", f"{row['ring_share']:.1%}"] if has_ring else []),
            ]
        )
    return TableBlock(
        [
            "years",
            "",
            "overlap",
            "yearly",
            "model's lead",
            *(["inside", "ring"] if has_ring else []),
        ],
        rows,
    )
