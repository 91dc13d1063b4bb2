"""Finds each solver's best time to reach given errors, spending little on runs that cannot win.

Every solver, epbm included, is treated alike:

1. Scouting. It climbs a ladder of tolerances on a coarse grid, which tells the tolerance that each error needs.
2. Screening. Solvers whose cost grows alike with the grid form a group: PETSc's explicit ones, RKC, ROCK4, and the
   implicit ones with the same preconditioner. Implicit ones are ranked by their time on the coarse grid, explicit ones
   by how far they get on the full grid in a short heat. Only those close to the best of their group go on.
3. Timing. Tolerances, four to a decade, are corrected until the error lies just below the target. No run is made
   that earlier ones show to be futile.
   Classical Runge-Kutta has a fixed step, which the tolerance only names. It gets the longest, of steps 7.5% apart,
   that is stable and reaches the error.
4. Short runs are repeated, winners several times, and the least time is kept.

Only the fastest peer is sought. The others are cut off once they are clearly slower, or dropped before that if the
coarse grid or the first part of a run forecasts a loss by a wide margin.
"""
import math
from dataclasses import dataclass, field
from typing import Dict, Iterable, List, Optional, Sequence

import tutorials
from harness import Harness, Record, parse_records, progress

SUBJECT = "epbm"
RKC = "rkc"
RKC_REACH = 1e-8  # below this error a second-order method is an unlikely winner
ROCK4 = "rock4"
RK4 = "rk4"
RK4_STABLE_RUNG = 8  # its step there is stable by a bound on the spectrum; steppers.c has the same two numbers
RK4_STEP_POWER = 0.125  # of the tolerance, in its step
RUNGS_PER_DECADE = 4
LOOSEST_RUNG, TIGHTEST_RUNG = 4, 56
AIM = 0.5  # the error aimed at, as a fraction of the target
CLOSE_ENOUGH = 0.2  # an error above this fraction of the target leaves little to gain
RKC_AIM, RKC_CLOSE_ENOUGH = 0.8, 0.6  # at second order, surplus accuracy costs far more
TRIES = 4
CUT_OFF = 1.25  # above the noise of the clock
MARGIN = 1.6   # by which a forecast must exceed the cut-off
SAMPLE = 0.15   # the part of the allowed time from which a run is forecast
SAMPLE_SECONDS = 0.15  # a shorter sample would mostly measure the set-up
SCREEN = 1.2
SCOUT_SECONDS = 0.25
HEAT_SECONDS = 0.15
NEVER_CUT_SECONDS = 0.1
REPEAT_SECONDS = 2.0  # to spend on repeating a run, at most
REPEATS = 3


@dataclass
class Run:
    record: Record

    @property
    def solver(self) -> str:
        return self.record["solver"]

    @property
    def seconds(self) -> float:
        return float(self.record["seconds"])

    @property
    def error(self) -> float:
        return float(self.record["error"])

    @property
    def rung(self) -> int:
        return rung_of(float(self.record["tolerance"]))

    @property
    def cut(self) -> bool:
        return self.record["status"] == "cut"


def rung_of(tolerance: float) -> int:
    return min(max(round(-RUNGS_PER_DECADE * math.log10(tolerance)), LOOSEST_RUNG), TIGHTEST_RUNG)


def is_own(solver: str) -> bool:
    """Whether it is epbm, on its defaults or not."""
    return solver.startswith(SUBJECT)


def class_of(solver: str) -> str:
    return solver if is_own(solver) else "explicit" if solver.startswith("rk") else "implicit"


def group_of(solver: str) -> str:
    return solver if is_own(solver) or solver in (RKC, ROCK4, RK4) else solver.partition("-")[2] or class_of(solver)


def fastest(runs: Iterable[Run], target: float) -> Optional[Run]:
    reached = [run for run in runs if run.error <= target]
    return min(reached, key=lambda run: run.seconds) if reached else None


def best_time(runs: Iterable[Run], target: float) -> float:
    run = fastest(runs, target)
    return run.seconds if run else math.inf


def lower_bound(runs: Iterable[Run], target: float) -> float:
    """The longest time spent without reaching the target, by runs that aimed no further."""
    return max((run.seconds for run in runs if run.error > target and float(run.record["aim"]) >= target), default=0)


def nearest(runs: Iterable[Run], target: float) -> Optional[Run]:
    finished = [run for run in runs if 0 < run.error < math.inf]
    return min(finished, key=lambda run: abs(math.log(run.error / (AIM * target)))) if finished else None


def predict_rung(run: Run, target: float) -> int:
    """Takes the error to be proportional to the tolerance; for RKC and ROCK4, to its powers 2/3 and 3/4."""
    aim, power = {RKC: (RKC_AIM, 1.5), ROCK4: (AIM, 4 / 3)}.get(run.solver, (AIM, 1))
    return rung_of(float(run.record["tolerance"]) * math.pow(aim * target / run.error, power))


@dataclass
class Search:
    harness: Harness
    problem: str
    points: int
    scout_points: int
    patience: float = CUT_OFF  # a peer is cut off at this multiple of the fastest peer's time,
    grace: float = NEVER_CUT_SECONDS  # but not before this time
    forecast: bool = True
    dimension: int = 2
    exhaustive: bool = False  # no screening and no cut-off
    repeat: bool = True
    reference: Sequence[object] = ()
    runs: List[Run] = field(default_factory=list)
    scouts: Dict[str, List[Run]] = field(default_factory=dict)

    def of(self, solver: str) -> List[Run]:
        return [run for run in self.runs if run.solver == solver]

    def launch(self, solver: str, points: int, rungs: Iterable[int], extra: Sequence[object]) -> List[Run]:
        tolerances = [f"{10 ** (-rung / RUNGS_PER_DECADE):.3e}" for rung in rungs]
        options = self.harness.options if is_own(solver) else []
        if self.problem in tutorials.TUTORIALS:
            records = tutorials.launch(self.harness, self.problem, points, solver, tolerances, extra, options)
        else:
            task = ["-problem", self.problem, "-points", points, "-solver", solver, "-tolerances", ",".join(tolerances)]
            records = parse_records(self.harness.launch("solve", [*task, *extra, *options]))
        return [Run(record) for record in records]

    def time(self, solver: str, rungs: Sequence[int], target: float, limit: float) -> List[Run]:
        clock = ["-time_limit", limit] if limit < math.inf else []
        runs = self.launch(solver, self.points, rungs, [*clock, *self.reference])
        for run in runs:
            run.record["aim"] = str(target)
        if runs:
            run = min(runs, key=lambda run: run.seconds)
            outcome = f"error {run.error:.1e}" if run.error < math.inf else run.record["status"]
            progress(f"{self.problem} {self.points}: {solver:<21}{run.record['tolerance']}"
                     f"{run.seconds:9.3f} s  {outcome}")
        return runs

    def scout(self, solver: str, target: float) -> None:
        ladder = range(3 * RUNGS_PER_DECADE, TIGHTEST_RUNG, 3 * RUNGS_PER_DECADE // 2)
        extra = ["-stop_error", target, "-time_limit", SCOUT_SECONDS]
        self.scouts[solver] = self.launch(solver, self.scout_points, ladder, extra)

    def first_rung(self, solver: str, target: float) -> int:
        guide = nearest(self.scouts[solver], target)
        if guide and solver == ROCK4:  # its estimate is far above its error on every grid
            return predict_rung(guide, target)
        # An error far below the tolerance comes from a step held down by stability, and says nothing of the full grid
        return max(predict_rung(guide, target), rung_of(3 * target)) if guide else rung_of(AIM * target)

    def scouted_cost(self, solver: str, target: float) -> float:
        """The coarse time at the target, from the nearest run as if the method were of fifth order."""
        guide = nearest(self.scouts[solver], target)
        return guide.seconds * math.pow(guide.error / target, 0.2) if guide else math.inf

    def heat_cost(self, solver: str, target: float) -> float:
        """The time for the whole interval at the pace of a short run. One that finishes counts as a timed run."""
        heat = self.time(solver, [self.first_rung(solver, target)], target, HEAT_SECONDS)
        if not heat or heat[0].record["status"] == "failed":
            return math.inf
        if heat[0].cut:
            return heat[0].seconds / float(heat[0].record["reached"])
        self.runs += heat
        return 0

    def contenders(self, solvers: Sequence[str], target: float) -> List[str]:
        """Those close to the best of their group."""
        chosen: List[str] = []
        for group in dict.fromkeys(map(group_of, solvers)):
            members = [solver for solver in solvers if group_of(solver) == group]
            if len(members) > 1 and not self.exhaustive:
                measure = self.heat_cost if group == "explicit" else self.scouted_cost
                cost = {solver: measure(solver, target) for solver in members}
                members = sorted((s for s in members if cost[s] <= SCREEN * min(cost.values())), key=cost.__getitem__)
            chosen += members
        return sorted(chosen, key=lambda solver: solver == RKC and target < RKC_REACH)

    def limit(self, solver: str, target: float) -> float:
        if is_own(solver) or self.exhaustive:
            return math.inf
        return max(self.patience * best_time((run for run in self.runs if not is_own(run.solver)), target), self.grace)

    def is_hopeless(self, solver: str, target: float) -> bool:
        """Refining the grid lowers neither the time for each unknown nor the number of steps."""
        limit = self.limit(solver, target)
        guide, rung = nearest(self.scouts[solver], target), self.next_rung(solver, target)
        if not self.forecast or limit == math.inf or not guide or not rung:
            return False
        refinement = (self.points / self.scout_points) ** self.dimension
        if self.scouted_cost(solver, target) * refinement > MARGIN * limit:
            return True
        if SAMPLE * limit < SAMPLE_SECONDS:
            return False
        sample = self.time(solver, [rung], target, SAMPLE * limit)
        self.runs += [run for run in sample if not run.cut]
        if not sample or not sample[0].cut:
            return False
        if group_of(solver) == "explicit":  # stability sets an even pace, but far more steps than on the coarse grid
            share = float(sample[0].record["reached"])
        else:
            steps = int(guide.record["steps"]) * self.scouted_cost(solver, target) / guide.seconds
            share = max(int(sample[0].record["steps"]), 1) / steps
        return sample[0].seconds > MARGIN * limit * share

    def next_rung(self, solver: str, target: float) -> Optional[int]:
        """None if no further run can matter."""
        own = self.of(solver)
        best = fastest(own, target)
        if lower_bound(own, target) > 0.9 * min(self.limit(solver, target), best_time(own, target)):
            return None
        if best and best.error > (RKC_CLOSE_ENOUGH if solver == RKC else CLOSE_ENOUGH) * target:
            return None
        guide = nearest((run for run in own if float(run.record["aim"]) == target), target)
        rung = predict_rung(guide, target) if guide else self.first_rung(solver, target)
        too_loose = max((run.rung for run in own if not run.cut and run.error > target), default=0)
        enough = min((run.rung for run in own if run.error <= target), default=TIGHTEST_RUNG + 1)
        rung = min(max(rung, too_loose + 1), enough - 1)
        return rung if rung > too_loose and rung >= LOOSEST_RUNG else None

    def next_fixed_rung(self, target: float) -> Optional[int]:
        """None once neighbouring rungs have missed and reached the target. The stability limit is sought one by one."""
        own = self.of(RK4)
        enough = min((run.rung for run in own if run.error <= target), default=TIGHTEST_RUNG + 1)
        too_long = max((run.rung for run in own if run.rung < enough), default=LOOSEST_RUNG - 1)
        guide = nearest((run for run in own if run.rung >= RK4_STABLE_RUNG), target)
        rung = RK4_STABLE_RUNG
        if guide:
            decades = math.log10(guide.error / target) / (4 * RK4_STEP_POWER)
            rung = max(rung, guide.rung + math.ceil(RUNGS_PER_DECADE * decades))
        return min(max(rung, too_long + 1), enough - 1) if too_long + 1 < enough else None

    def pursue_fixed(self, target: float) -> None:
        while rung := self.next_fixed_rung(target):
            runs = self.time(RK4, [rung], target, math.inf)
            if not runs:
                return
            self.runs += runs

    def pursue(self, solver: str, target: float) -> None:
        if solver == RK4:
            self.pursue_fixed(target)
            return
        if self.is_hopeless(solver, target):
            return
        for _ in range(TRIES):
            rung = self.next_rung(solver, target)
            runs = self.time(solver, [rung], target, self.limit(solver, target)) if rung else []
            self.runs += runs
            if not runs or runs[0].cut:
                return
            self.repeat_run(runs[0], 1)

    def repeat_run(self, run: Run, most: int) -> None:
        """Keeps the least time. One slow run would otherwise rule out the tolerances beyond it."""
        count = min(most, int(REPEAT_SECONDS / run.seconds)) if self.repeat else 0
        for again in self.time(run.solver, [run.rung] * count, float(run.record["aim"]), math.inf) if count else []:
            run.record["seconds"] = str(min(run.seconds, again.seconds))

    def repeat_winners(self, solvers: Sequence[str], targets: Sequence[float]) -> None:
        repeated: List[Run] = []
        for target in targets:
            peers = [run for run in self.runs if not is_own(run.solver)]
            for rivals in [peers, *map(self.of, filter(is_own, solvers))]:
                run = fastest(rivals, target)
                if run and run not in repeated and run.solver in solvers:
                    self.repeat_run(run, REPEATS)
                    repeated.append(run)

    def measure(self, solvers: Sequence[str], targets: Sequence[float]) -> None:
        """Solvers should come with the likely winners first."""
        for solver in solvers:
            if solver not in self.scouts:
                self.scout(solver, min(targets))
        working = [solver for solver in solvers if self.scouts[solver]]
        # The extremes first: a solver that is limited by stability takes as long at both, and so between them
        loosest, *others = sorted(targets, reverse=True)
        for target in [loosest, *reversed(others)]:
            for solver in self.contenders(working, target):
                self.pursue(solver, target)
        self.repeat_winners(working, targets)
