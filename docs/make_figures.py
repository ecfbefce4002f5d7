"""Redraw the figures of the README and the tutorials from the bundled cases.

python docs/make_figures.py
"""

import shutil
import tempfile
from pathlib import Path

from fleetwake.app import compare, reproduce, robustness, run
from fleetwake.app.report import (
    answer_figure,
    depletion_figure,
    displacement_figure,
    png,
    robustness_figure,
)

STOCK_PATTERNS = ["recovery", "early-warning", "warming"]


def main() -> None:
    reserve = compare("closure", variants=["reserve"], all_rules=True)
    mackerel = compare("nt-mackerel", variants=["west-for-anglers"])
    figures = {
        "west-for-anglers": answer_figure(mackerel, "west-for-anglers"),
        "displacement": displacement_figure(reserve, "reserve"),
        "robustness": robustness_figure(robustness(reserve), "reserve"),
        "serial-depletion": depletion_figure(run("serial-depletion")),
    }
    for name, figure in figures.items():
        (Path(__file__).with_name("figures") / f"{name}.png").write_bytes(png(figure))
    with tempfile.TemporaryDirectory() as folder:
        reproduce("stock-patterns", only=STOCK_PATTERNS, out=folder)
        for name in STOCK_PATTERNS:
            shutil.copy(Path(folder, f"{name}.png"), Path(__file__).with_name("figures"))


if __name__ == "__main__":
    main()
