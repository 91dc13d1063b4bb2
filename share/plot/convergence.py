#!/usr/bin/env python3
"""Plot the error against the step and against the time, one row for each problem."""
import matplotlib.figure

from style import read_arguments, save

COLORS = {"2": "#1f77b4", "4": "#2ca02c", "6": "#ff9f1c", "8": "#d62728"}
LINES = [("o", "-"), ("s", "--"), ("^", ":"), ("*", "-.")]


def main() -> None:
    rows, picture = read_arguments(__doc__)
    problems, families = (list(dict.fromkeys(row[key] for row in rows)) for key in ("problem", "family"))
    figure = matplotlib.figure.Figure(figsize=(12, 4 * len(problems)))
    for problem, (by_step, by_time) in zip(problems, figure.subplots(len(problems), 2, sharey="row", squeeze=False)):
        stable = [row for row in rows if row["problem"] == problem and float(row["error"]) < 1]
        for family, order in dict.fromkeys((row["family"], row["order"]) for row in stable):
            runs = [row for row in stable if (row["family"], row["order"]) == (family, order)]
            marker, line = LINES[families.index(family) % len(LINES)]
            look = dict(color=COLORS[order], marker=marker, linestyle=line, ms=5, label=f"{family} ({order})")
            errors = [float(run["error"]) for run in runs]
            by_step.loglog([1 / float(run["steps"]) for run in runs], errors, **look)
            by_time.loglog([float(run["seconds"]) for run in runs], errors, **look)
        by_step.set(title=problem, xlabel="step, as a fraction of the interval", ylabel="relative error")
        by_time.set(title=problem, xlabel="seconds")
        for axes in by_step, by_time:
            axes.grid(True, alpha=0.3)
            axes.tick_params(which="minor", labelbottom=False)
    save(figure, picture)


if __name__ == "__main__":
    main()
