#!/usr/bin/env python3
"""Repeat the experiments of Buvoli's paper at fixed steps: tables of the time to reach an error, and plots.

Each method takes ever more steps until it reaches rounding or a stable run takes too long. Finished runs are kept in
the directory, so an interrupted call goes on where it stopped; --fresh forgets them.
"""
import itertools
import json
import math
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Dict, List, Optional, Sequence

from harness import Harness, common_parser, figure, harness_from, progress

ORDERS = (2, 4, 6, 8)
ERRORS = (1e-3, 1e-5, 1e-7, 1e-9, 1e-11)
ROUNDING = 2e-12
UNSTABLE = 1.0
MOST_STEPS = 2 ** 20


@dataclass(frozen=True)
class Method:
    family: str
    order: int
    options: str
    threads: int = 1
    fewest_steps: int = 1


@dataclass(frozen=True)
class Problem:
    name: str
    fewest_steps: int
    reference_steps: int = 0  # 0 for ADR, where the benchmark's program makes the reference
    options: str = ""


@dataclass
class Point:
    steps: int
    error: float
    seconds: float


def blocks(family: str, options: str = "", threaded: bool = False, orders: Sequence[int] = ORDERS) -> List[Method]:
    cores = len(os.sched_getaffinity(0)) if threaded else 1
    return [Method(family, q, f"-ts_epbm_nodes {q} {options}".strip(), min(q - 1, cores)) for q in orders]


# EAB takes its first steps with EPBM, so a shorter run would mostly measure that
ADAMS = [Method("EAB", order, f"-ts_type eab -ts_eab_order {order}", fewest_steps=2 * order - 2) for order in ORDERS]
CORRECTIONS = [Method("ESDC", order, f"-ts_type esdc -ts_esdc_nodes {order}") for order in ORDERS]
EPIRK = [Method("EPIRK4s3", 4, "-ts_type exprk -ts_exprk_type epirk4s3")]
ETDRK = [Method("ETDRK4", 4, "-ts_type exprk -ts_exprk_type etdrk4")]


def time_to_reach(points: Sequence[Point], error: float) -> float:
    """Interpolated between the first run that reaches the error and the one before it, if that one was stable."""
    for before, point in zip([None, *points], points):
        if point.error > error:
            continue
        if before is None or not before.error < 1e-2:
            return point.seconds
        share = math.log(before.error / error) / math.log(before.error / point.error)
        return before.seconds * math.pow(point.seconds / before.seconds, share)
    return math.inf


@dataclass
class Laboratory:
    harness: Harness
    solve: Path
    spectral: Path
    quick: bool
    longest: float
    known: Dict[str, List[float]] = field(default_factory=dict)

    @property
    def record(self) -> Path:
        return self.harness.directory / "experiments.json"

    def reference(self, problem: Problem) -> Path:
        path = self.harness.directory / f"{problem.name}.bin"
        if not path.exists():
            progress(f"{problem.name}: computing the reference")
            part = path.with_suffix(".part")
            self.harness.launch(str(self.spectral), [
                "-problem", problem.name, *problem.options.split(), "-steps", problem.reference_steps,
                "-ts_type", "esdc", "-ts_esdc_nodes", 8, "-solution_view", f"binary:{part}",
                "-viewer_binary_skip_info"])
            part.rename(path)
        return path

    def launch(self, problem: Problem, method: Method, steps: int) -> List[float]:
        """The error and the seconds."""
        common = ["-problem", problem.name, *problem.options.split(), *method.options.split()]
        if problem.reference_steps:
            program, own = self.spectral, ["-steps", steps, "-reference", self.reference(problem)]
        else:
            # Only the Jacobian of a solution that has blown up needs more substeps, and it would take minutes
            program, own = self.solve, ["-ts_adapt_type", "none", "-ts_dt", 0.01 / steps, "-phi_max_substeps", 20]
        output = self.harness.launch(str(program), [*common, *own], threads=method.threads, may_fail=True)
        error, seconds = (re.search(rf"(?:{key})[= ]+(\S+)", output) for key in ("error", r"seconds|\ntime"))
        if not seconds:
            raise SystemExit(f"{program} gave no result for {' '.join(common)}")
        return [float(error[1]) if error else math.inf, float(seconds[1])]

    def run(self, problem: Problem, method: Method, steps: int) -> Point:
        key = f"{problem} {method.options} {method.threads} {steps}"
        if key not in self.known:
            self.known[key] = self.launch(problem, method, steps)
            part = self.record.with_suffix(".part")
            part.write_text(json.dumps(self.known))
            part.rename(self.record)
        return Point(steps, *self.known[key])

    def refine(self, problem: Problem, method: Method) -> List[Point]:
        longest = self.longest * (30 if problem.name == "qg" and not self.quick else 1)
        points: List[Point] = []
        for rung in itertools.count():
            steps = round(problem.fewest_steps * math.pow(2 if self.quick else math.sqrt(2), rung))
            if steps < method.fewest_steps:
                continue
            last = self.run(problem, method, steps)
            points.append(last)
            # A run that blows up can be slow at a long step, and the next one fast
            if last.error <= ROUNDING or steps > MOST_STEPS or (last.error < UNSTABLE and last.seconds > longest):
                break
        return points

    def experiment(self, name: str, problems: Sequence[Problem], methods: Sequence[Method]) -> None:
        curves: List[Dict[str, object]] = []
        table: List[Dict[str, object]] = []
        for problem in problems:
            results: Dict[Method, List[Point]] = {}
            for count, method in enumerate(methods, 1):
                points = results[method] = self.refine(problem, method)
                progress(f"{name}: {problem.name}, {count} of {len(methods)}: {method.family} {method.order} "
                         f"gets to {min(point.error for point in points):.1e}")
                curves += [{"problem": problem.name, "family": method.family, "order": method.order, **vars(point)}
                           for point in points]
            rows = (compare(problem, results, order, error) for order in ORDERS for error in ERRORS)
            table += [row for row in rows if row]
        wins = [str(row["fastest"]) for row in table]
        tally = ", ".join(f"{family} in {wins.count(family)}" for family in dict.fromkeys(wins))
        self.harness.publish(name, table, f"Seconds to reach each error; -: not within the time allowed. "
                             f"Fastest of its order: {tally}.")
        self.harness.plot("convergence.py", self.harness.save(f"{name}-runs", curves), f"{name}.png")


def compare(problem: Problem, results: Dict[Method, List[Point]], order: int,
            error: float) -> Optional[Dict[str, object]]:
    times = {method.family: time_to_reach(points, error) for method, points in results.items() if method.order == order}
    if min(times.values(), default=math.inf) == math.inf:
        return None
    return {"problem": problem.name, "order": order, "error": f"{error:.0e}",
            "fastest": min(times, key=times.__getitem__), **{family: figure(time) for family, time in times.items()}}


def main() -> None:
    names = ["adr", "spectral", "threads", "composite", "alpha", "imaginary"]
    parser = common_parser(__doc__)
    parser.add_argument("--solve", type=Path, default=Path("build/bench/solve"))
    parser.add_argument("--spectral", type=Path, default=Path("build/complex/bin/spectral"))
    parser.add_argument("--quick", action="store_true", help="short runs, and the quasigeostrophic problem on 64 x 64")
    parser.add_argument("--seconds", type=float, help="refine no further after a run this long: 10, or 0.3 if quick")
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments = parser.parse_args()
    harness = replace(harness_from(arguments), timeout=24 * 3600)
    harness.directory.mkdir(parents=True, exist_ok=True)
    lab = Laboratory(harness, arguments.solve.resolve(), arguments.spectral.resolve(), arguments.quick,
                     arguments.seconds or (0.3 if arguments.quick else 10))
    if lab.record.exists() and not arguments.fresh:
        lab.known = json.loads(lab.record.read_text())

    adr = [Problem("adr-linearity", 3), Problem("adr-nonlinearity", 5)]
    ks, nikolaevskiy, kdv = Problem("ks", 64, 800), Problem("nikolaevskiy", 128, 1200), Problem("kdv", 64, 800)
    qg = Problem("qg", 25, 200, "-points 64") if arguments.quick else Problem("qg", 250, 1500)
    threaded = blocks("EPBM", threaded=True)
    experiments = {
        "adr": (adr, blocks("EPBM") + ADAMS + CORRECTIONS + EPIRK),
        "spectral": ([ks, nikolaevskiy, kdv, qg], threaded + ADAMS + CORRECTIONS + ETDRK),
        "threads": ([ks], threaded + blocks("EPBM, serial") + ADAMS),
        "composite": ([kdv], threaded + blocks("EPBM, iterated", "-ts_epbm_iterations 1", True) + ETDRK),
        "alpha": ([nikolaevskiy], threaded + blocks("EPBM, alpha 1", "-ts_epbm_alpha 1", True)),
        "imaginary": ([ks], threaded + blocks("EPBM, imaginary", "-ts_epbm_node_type imaginary_a", True)),
    }
    for name in arguments.only:
        lab.experiment(name, *experiments[name])


if __name__ == "__main__":
    main()
