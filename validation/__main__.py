"""Rerun every case, and redraw the figures and tables of the flume's pages under docs/."""

import argparse
import os
import re
from functools import partial
from pathlib import Path

from validation import report

DOCS = Path(__file__).parent.parent / "docs"
VALIDATION_HEADER = "Case", "Measured", "Limit", "Verdict"
GRADIENT_HEADER = (
    "Hs, Tp",
    "Limiter",
    "First breaking",
    "Useful until",
    "∂Hm0/∂Hs at 2000 m",
    "∂Hm0/∂Hs at 3500 m",
)


def run(sections: dict) -> list[report.Row]:
    rows = []
    for name, section in sections.items():
        figure, found = section()
        labelled = [panel for panel in figure.axes if panel.get_legend_handles_labels()[0]]
        # Panels side by side show the same series, and share the first one's legend.
        for panel in labelled if len(labelled) == 4 else labelled[:1]:
            panel.legend(fontsize="small")
        figure.savefig(DOCS / "figures" / f"flume_{name}.png", dpi=110)
        for row in found:
            print(" | ".join(filter(None, row)), flush=True)
        rows += found
    return rows


def replace_table(page: Path, header: report.Row, rows: list[report.Row]) -> None:
    lines = [f"| {' | '.join(row)} |\n" for row in (header, ("---",) * len(header), *rows)]
    between_markers = re.compile(r"(?<=<!-- table -->\n).*(?=<!-- end -->)", re.DOTALL)
    text = between_markers.sub(lambda _: "\n" + "".join(lines) + "\n", page.read_text("utf-8"))
    page.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("JAXWAVE_DATA"),
        help="the folder that holds lab/dingemans and lab/mase_kirby; by default JAXWAVE_DATA",
    )
    data = parser.parse_args().data
    if not data or not (data / "lab").is_dir():
        parser.error("no laboratory data: get it as docs/validation.md says, and give --data")
    sections = {
        "exact": report.exact_cases,
        "shoaling": report.shoaling,
        "dingemans": partial(report.dingemans, data),
        "mase_kirby": partial(report.mase_kirby, data),
        "grid": report.grid_study,
        "snapshot": report.snapshot,
    }
    replace_table(DOCS / "validation.md", VALIDATION_HEADER, run(sections))
    replace_table(DOCS / "gradients.md", GRADIENT_HEADER, run({"gradient": report.gradient_window}))


if __name__ == "__main__":
    main()
