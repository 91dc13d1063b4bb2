#!/usr/bin/env python3
"""Plot time, products and memory against the grid size."""
import matplotlib.figure

from style import draw, read_arguments, save

PANELS = {"seconds": "seconds", "products": "products or Krylov iterations", "megabytes": "peak memory, MB"}


def main() -> None:
    rows, picture = read_arguments(__doc__)
    reached = [row for row in rows if row.get("error")]
    sizes = sorted({int(row["points"]) for row in reached})
    figure = matplotlib.figure.Figure(figsize=(13.6, 3.8))
    for axes, (key, label) in zip(figure.subplots(1, len(PANELS)), PANELS.items()):
        for solver in dict.fromkeys(row["solver"] for row in reached):
            points = [(float(row["points"]), float(row[key])) for row in reached if row["solver"] == solver]
            draw(axes, solver, [point for point in points if point[1] > 0])
        axes.set(xlabel="points a side", ylabel=label, xticks=sizes, xticklabels=sizes)
        axes.set_xticks([], minor=True)
    save(figure, picture)


if __name__ == "__main__":
    main()
