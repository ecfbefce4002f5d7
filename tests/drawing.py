"""Fixtures that skip drawing, which takes most of the time of a small run.

Every kind of figure is still rendered by at least one test that does not use them.
"""

import pytest
from matplotlib.figure import Figure
from PIL import Image

from fleetwake.app.analysis.tables import tables
from fleetwake.app.report.comparison_summary import variant_paragraphs
from fleetwake.app.report.terminal import answer_text


def in_words(results):
    """A comparison's answer and its finer points, on one line."""
    measured = tables(results)
    names = results["variant"].values[1:]
    finer = [text for name in names for text in variant_paragraphs(results, measured, name)]
    return " ".join(" ".join([answer_text(results, measured), *finer]).split())


def skip_rendering(patch):
    """Figures are built, and so their code runs, but they are saved as a single dot."""
    dot = Image.new("RGB", (1, 1))
    patch.setattr(Figure, "savefig", lambda self, file, **_: dot.save(file, "png"))
    patch.setattr("fleetwake.app.report.page.animation_frames", lambda run: {1: b""})


def skip_reports(patch):
    """The pages of runs, sweeps and searches are left empty."""
    patch.setattr("fleetwake.app.report.page.report_parts", lambda *_: ("", [], None))
    for page in (
        "experiments.sweep_report.sweep_html",
        "experiments.optimisation_report.optimisation_html",
    ):
        patch.setattr(f"fleetwake.app.{page}", lambda *_: "")


@pytest.fixture
def undrawn(monkeypatch):
    skip_rendering(monkeypatch)


@pytest.fixture
def unreported(monkeypatch):
    skip_reports(monkeypatch)
