#!/usr/bin/env python3
"""Time a gradient by the initial value with epbm, beside its forward solve and beside the adjoints of cn and rk.

Each solver runs at the loosest setting that reaches the error. A peer is cut off at a multiple of epbm's time.
"""
import math
import tempfile
from dataclasses import dataclass
from typing import Dict, List, Sequence

from harness import Harness, Record, common_parser, figure, harness_from, parse_records, progress

MEMORY, SOLUTIONS, BASIC = "memory", "memory, solution only", "basic"
TRAJECTORIES = {MEMORY: ["-ts_trajectory_type", "memory", "-ts_trajectory_solution_only", "0"],
                SOLUTIONS: ["-ts_trajectory_type", "memory", "-ts_trajectory_solution_only", "1"],
                BASIC: ["-ts_trajectory_type", "basic"]}
RK_TYPES = ("2a", "3bs", "5dp", "5bs")
FIRST_CN_STEPS = 25
CN_MARGIN = 1.02  # on the steps that the second order predicts


@dataclass
class Task:
    harness: Harness
    arguments: List[object]
    error: float

    def run(self, arguments: Sequence[object]) -> Record:
        with tempfile.TemporaryDirectory(dir=self.harness.directory) as scratch:
            files = ["-ts_trajectory_dirname", f"{scratch}/steps"]
            records = parse_records(self.harness.launch("gradient", [*self.arguments, *files, *arguments]))
        if not records:
            raise SystemExit("the program gave no result")
        progress(" ".join(f"{key}={value}" for key, value in records[-1].items()))
        return records[-1]

    def is_settled(self, record: Record) -> bool:
        """Whether a tighter setting is of no use: the error is reached, or a limit is."""
        return float(record["error"]) <= self.error or record["status"] in ("cut", "full")

    def loosest(self, arguments: Sequence[object], rungs_a_decade: int) -> Record:
        """The first settled run, as the tolerance falls from a hundred times the error to a thousandth of it."""
        for rung in range(-2 * rungs_a_decade, 3 * rungs_a_decade + 1):
            record = self.run([*arguments, "-tolerance", f"{self.error * 10 ** (-rung / rungs_a_decade):.3e}"])
            if self.is_settled(record):
                return record
        raise SystemExit(f"{record['solver']} does not reach the error")

    def fewest_steps(self, arguments: Sequence[object]) -> Record:
        """The first settled run of cn. Its steps at most double, as the error of long ones may not be of second order."""
        steps = FIRST_CN_STEPS
        while True:
            record = self.run([*arguments, "-solver", "cn", "-tolerance", self.error, "-steps", steps])
            if self.is_settled(record):
                return record
            steps = math.ceil(steps * min(2.0, CN_MARGIN * math.sqrt(float(record["error"]) / self.error)))


def seconds(record: Record) -> float:
    return float(record["seconds"])


def time_epbm(task: Task, trajectory: str, repeats: int) -> List[Record]:
    """The quickest gradient and the quickest forward solve. They take turns, so that a load falls on both."""
    tolerance = task.loosest([*TRAJECTORIES[trajectory], *task.harness.options], 3)["tolerance"]
    setting = ["-tolerance", tolerance, *task.harness.options]
    rounds = [[task.run([*setting, *extra]) for extra in (TRAJECTORIES[trajectory], ["-forward_only"])]
              for _ in range(repeats)]
    return [min(runs, key=seconds) for runs in zip(*rounds)]


def row(record: Record, trajectory: str, own: Record) -> Dict[str, object]:
    done = record["status"] == "done"
    above = "" if done else "> "
    return {"solver": record["solver"], "trajectory": trajectory,
            "tolerance": "-" if record["solver"] == "cn" else f"{float(record['tolerance']):.1e}",
            "steps": record["steps"] if done else "-", "error": f"{float(record['error']):.1e}" if done else "-",
            "MB": above + figure(float(record["megabytes"])), "seconds": above + figure(seconds(record)),
            "ratio": above + figure(seconds(record) / seconds(own))}


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problem", default="allen-cahn", help="one on a DMDA that has a Jacobian")
    parser.add_argument("--points", type=int, default=256)
    parser.add_argument("--error", type=float, default=1e-6, help="relative, in the maximum norm")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--patience", type=float, default=10, help="a peer's time limit over epbm's time; 0 omits peers")
    parser.add_argument("--gigabytes", type=float, default=4, help="a peer's memory limit")
    arguments = parser.parse_args()
    task = Task(harness_from(arguments), ["-problem", arguments.problem, "-points", arguments.points], arguments.error)
    timed = {trajectory: time_epbm(task, trajectory, arguments.repeats) for trajectory in TRAJECTORIES}
    own = timed[MEMORY][0]
    rows = [{**row(gradient, trajectory, own), "forward solve": figure(seconds(forward)),
             "in forward solves": figure(seconds(gradient) / seconds(forward))}
            for trajectory, (gradient, forward) in timed.items()]
    if arguments.patience > 0:
        limits = ["-time_limit", arguments.patience * seconds(own), "-memory_limit", arguments.gigabytes * 1e9]
        rows.append(row(task.fewest_steps([*limits, *TRAJECTORIES[MEMORY]]), MEMORY, own))
        for name in RK_TYPES:
            for trajectory in (MEMORY, SOLUTIONS):
                record = task.loosest(["-solver", f"rk{name}", *limits, *TRAJECTORIES[trajectory]], 1)
                rows.append(row(record, trajectory, own))
                if record["status"] != "full":
                    break
    task.harness.publish("gradient", rows, f"{arguments.problem} on {arguments.points} points, to an error of "
                         f"{arguments.error:g}. Seconds are those of the forward solve and the adjoint together, and a "
                         "ratio is over the first row's. A run marked > was cut off by the limit on time or on memory.")


if __name__ == "__main__":
    main()
