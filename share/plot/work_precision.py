#!/usr/bin/env python3
"""Plot time against error, one panel for each problem. Runs that were cut off or outdone are left out."""
import math
from typing import Iterable, List, Tuple

import matplotlib.figure

from style import Row, draw, read_arguments, save


def front(runs: Iterable[Row]) -> List[Tuple[float, float]]:
    """Error and time of the runs that no other beats in both."""
    points: List[Tuple[float, float]] = []
    for error, seconds in sorted((float(run["error"]), float(run["seconds"])) for run in runs):
        if not points or seconds < points[-1][1]:
            points.append((error, seconds))
    return points


def main() -> None:
    rows, picture = read_arguments(__doc__)
    finished = [row for row in rows if row["status"] == "done" and float(row["error"]) < 1e-2]
    problems = list(dict.fromkeys(row["problem"] for row in finished))
    columns = max(1, min(len(problems), 4 if len(problems) > 9 else 3))
    lines = max(1, math.ceil(len(problems) / columns))
    figure = matplotlib.figure.Figure(figsize=(4 * columns + 1.6, 3.6 * lines))
    for index, problem in enumerate(problems, 1):
        axes = figure.add_subplot(lines, columns, index)
        runs = [row for row in finished if row["problem"] == problem]
        for solver in dict.fromkeys(row["solver"] for row in runs):
            draw(axes, solver, front(run for run in runs if run["solver"] == solver))
        axes.set(title=f"{problem}, {runs[0]['points']} points a side", xlabel="relative error", ylabel="seconds")
        axes.invert_xaxis()
    save(figure, picture)


if __name__ == "__main__":
    main()
