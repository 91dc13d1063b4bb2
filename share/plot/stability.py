#!/usr/bin/env python3
"""Draw the three stability figures of Buvoli's paper from the stability example's tables."""
import argparse
import cmath
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import List, Sequence

import matplotlib.figure
import matplotlib.patches

COLORS = ("#d62728", "#2ca02c", "#1f77b4")
DIRECTIONS = {"dissipative, z1 = -r": -1 + 0j, "mixed, z1 = r exp(3 pi i / 4)": cmath.exp(0.75j * cmath.pi),
              "oscillatory, z1 = i r": 1j}
METHODS = {"EAB 4": "-ts_type eab -ts_eab_order 4", "EAB 8": "-ts_type eab -ts_eab_order 8",
           "ETDRK4": "-ts_type exprk -ts_exprk_type etdrk4", "EPBM 4": "-ts_epbm_nodes 4", "EPBM 8": "-ts_epbm_nodes 8"}


@dataclass
class Panel:
    title: str
    options: str
    direction: complex
    reach: float  # of the window, from the origin


def radii(program: Path, points: int, panel: Panel, size: float) -> List[List[float]]:
    """From the bottom row up."""
    z1, reach = size * panel.direction, panel.reach
    command = [str(program), *panel.options.split(), "-z1", f"{z1.real},{z1.imag}", "-table", "-rows", str(points),
               "-columns", str(points), "-window", f"{-reach},{reach},{-reach},{reach}"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True,
                           env={**os.environ, "OPENBLAS_NUM_THREADS": "1"}).stdout.splitlines()
    return [[min(float(word), 2) for word in line.split()] for line in reversed(lines) if not line.startswith("#")]


def draw(program: Path, points: int, panels: Sequence[Panel], sizes: Sequence[float], picture: Path) -> None:
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        tables = [[pool.submit(radii, program, points, panel, size) for size in sizes] for panel in panels]
    figure = matplotlib.figure.Figure(figsize=(10.5, 3.3 * len(panels) / 3 + 0.5))
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(len(panels) // 3, 3, index + 1)
        grid = [panel.reach * (2 * i / (points - 1) - 1) for i in range(points)]
        for table, color in reversed(list(zip(tables[index], COLORS))):
            if any(radius < 1 for row in table.result() for radius in row):
                axes.contourf(grid, grid, table.result(), [0, 1], colors=[color], alpha=0.25)
                axes.contour(grid, grid, table.result(), [1], colors=[color], linewidths=1)
        axes.set(aspect="equal", xlim=(-panel.reach, panel.reach), ylim=(-panel.reach, panel.reach))
        axes.set_title(panel.title, fontsize=10)
        axes.grid(True, alpha=0.3)
    keys = [matplotlib.patches.Patch(color=color, alpha=0.5, label=f"r = {r}") for r, color in zip(sizes, COLORS)]
    figure.legend(handles=keys, title="stable z2", loc="lower center", ncol=3, frameon=False)
    figure.tight_layout(rect=(0, 0.6 / figure.get_figheight(), 1, 1))
    figure.savefig(picture, dpi=100)
    print(f"wrote {picture}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="the stability example")
    parser.add_argument("directory", type=Path, help="for the pictures; those that are there are kept")
    parser.add_argument("--points", type=int, default=201, help="across a panel")
    arguments = parser.parse_args()
    figures = {
        "large": ((0, 15, 30), [Panel(f"{name}: {kind}", options, direction, 36)
                                for name, options in METHODS.items() if name != "EAB 8"
                                for kind, direction in DIRECTIONS.items()]),
        "small": ((0, 3, 6), [Panel(f"{name}: {kind}", options, direction, 8 / {"EAB 4": 2, "EAB 8": 32}.get(name, 1))
                              for name, options in METHODS.items() for kind, direction in DIRECTIONS.items()]),
        "composite": ((0, 3, 6), [Panel(f"EPBM {q}, kappa = {kappa}: z1 = i r",
                                        f"-ts_epbm_nodes {q} -ts_epbm_iterations {kappa}", 1j, 4)
                                  for q in (4, 6, 8) for kappa in (0, 1, 2)]),
    }
    for name, (sizes, panels) in figures.items():
        picture = arguments.directory / f"stability-{name}.png"
        if not picture.exists():
            draw(arguments.program, arguments.points, panels, sizes, picture)


if __name__ == "__main__":
    main()
