"""What the plots share: their command line, and one look for each solver."""
import argparse
import csv
from pathlib import Path
from typing import Dict, List, Sequence, Tuple

import matplotlib.axes
import matplotlib.figure

Row = Dict[str, str]

COLORS = {"epbm": "#d62728", "rk3bs": "#1f77b4", "rk5dp": "#17becf", "rk5bs": "#0b3c6d", "rk8vr": "#8fb8de",
          "rk4": "#bcbd22", "rkc": "#7f7f7f", "rock4": "#000000", "cvode": "#2ca02c", "ida": "#2ca02c",
          "arkimex5": "#9467bd", "arkimex4": "#e377c2", "bdf5": "#ff9f1c", "rosw": "#8c564b"}
LINES = {"": ("o", "-"), "ilu": ("s", "--"), "lu": ("^", ":"), "mg": ("D", "-."), "direct": ("v", ":"),
         "amg": ("D", "-.")}


def read_arguments(description: str) -> Tuple[List[Row], Path]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("table", type=Path, help="a CSV file written by the benchmark")
    parser.add_argument("picture", type=Path)
    arguments = parser.parse_args()
    return list(csv.DictReader(arguments.table.read_text().splitlines())), arguments.picture


def draw(axes: matplotlib.axes.Axes, solver: str, points: Sequence[Tuple[float, float]]) -> None:
    """The colour tells the method, and the marker and line the preconditioner."""
    if not points:
        return
    method, _, linear = solver.partition("+")[0].partition("-")
    marker, line = LINES.get(linear, LINES[""])
    axes.loglog(*zip(*points), label=solver, color=COLORS.get(method, "gray"), marker=marker, linestyle=line,
                markersize=5, linewidth=2.5 if solver == "epbm" else 1.2)
    axes.grid(True, alpha=0.3)


def save(figure: matplotlib.figure.Figure, picture: Path) -> None:
    """Adds one legend for all the panels."""
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines if line.get_label()[0] != "_"}
    names = sorted(lines, key=lambda name: (name != "epbm", name))
    figure.legend([lines[name] for name in names], names, loc="center right", frameon=False)
    figure.tight_layout(rect=(0, 0, 1 - (1.6 if max(map(len, names)) < 14 else 2.2) / figure.get_figwidth(), 1))
    figure.savefig(picture, dpi=110)
