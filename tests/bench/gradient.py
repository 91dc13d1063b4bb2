#!/usr/bin/env python3
"""Time a gradient by the initial value with epbm, beside its forward solve and beside the adjoints of cn and rk.

Each solver runs at the loosest setting that reaches the error. A peer is cut off at a limit on time and on memory.
"""
import math
import tempfile
from dataclasses import dataclass
from typing import Dict, List, Sequence

from harness import Harness, Record, common_parser, figure, harness_from, parse_records, progress

FORWARD, MEMORY, SOLUTIONS, BASIC = "none: no gradient", "memory", "memory, solution only", "basic"
TRAJECTORIES = {MEMORY: ["-ts_trajectory_type", "memory", "-ts_trajectory_solution_only", "0"],
                SOLUTIONS: ["-ts_trajectory_type", "memory", "-ts_trajectory_solution_only", "1"],
                BASIC: ["-ts_trajectory_type", "basic"]}
PEERS = ("cn", "rk2a", "rk3bs")  # stability limits the step of rk, so the types with few stages are the quickest
FIRST_CN_STEPS = 50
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
        """The first settled run, as the tolerance falls from ten times the error to a thousandth of it."""
        for rung in range(-rungs_a_decade, 3 * rungs_a_decade + 1):
            record = self.run([*arguments, "-tolerance", f"{self.error * 10 ** (-rung / rungs_a_decade):.3e}"])
            if self.is_settled(record):
                return record
        raise SystemExit(f"{record['solver']} does not reach the error")

    def fewest_steps(self, arguments: Sequence[object]) -> Record:
        """The first settled run of cn. Its steps at most double, as long ones may not show the second order."""
        steps = FIRST_CN_STEPS
        while True:
            record = self.run([*arguments, "-solver", "cn", "-tolerance", self.error, "-steps", steps])
            if self.is_settled(record):
                return record
            steps = math.ceil(steps * min(2.0, CN_MARGIN * math.sqrt(float(record["error"]) / self.error)))


def seconds(record: Record) -> float:
    return float(record["seconds"])


def time_epbm(task: Task, repeats: int) -> Dict[str, Record]:
    """The quickest forward solve, and gradient with each trajectory. They take turns, so that a load falls on all."""
    tolerance = task.loosest([*TRAJECTORIES[MEMORY], *task.harness.options], 4)["tolerance"]
    variants = {FORWARD: ["-forward_only"], **TRAJECTORIES}
    rounds = [[task.run(["-tolerance", tolerance, *task.harness.options, *extra]) for extra in variants.values()]
              for _ in range(repeats)]
    return {name: min(runs, key=seconds) for name, runs in zip(variants, zip(*rounds))}


def row(record: Record, trajectory: str, timed: Dict[str, Record]) -> Dict[str, object]:
    done = record["status"] == "done"
    above = "" if done else "> "
    return {"solver": record["solver"], "trajectory": trajectory,
            "tolerance": "-" if record["solver"] == "cn" else f"{float(record['tolerance']):.1e}",
            "steps": record["steps"] if done else "-",
            "error": f"{float(record['error']):.1e}" if done and trajectory != FORWARD else "-",
            "MB": above + figure(float(record["megabytes"])), "seconds": above + figure(seconds(record)),
            "of them forward": figure(float(record["forward"])) if done else "-",
            "over forward solve": above + figure(seconds(record) / seconds(timed[FORWARD])),
            "over gradient": above + figure(seconds(record) / seconds(timed[MEMORY]))}


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problem", default="allen-cahn", help="one on a DMDA that has a Jacobian")
    parser.add_argument("--points", type=int, default=256)
    parser.add_argument("--error", type=float, default=1e-6, help="relative, in the maximum norm")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--peers", nargs="*", default=PEERS, help="cn or rk<type>; name none to time epbm alone")
    parser.add_argument("--seconds", type=float, default=30, help="the time limit of a peer's run")
    parser.add_argument("--gigabytes", type=float, default=6, help="its memory limit")
    arguments = parser.parse_args()
    task = Task(harness_from(arguments), ["-problem", arguments.problem, "-points", arguments.points], arguments.error)
    timed = time_epbm(task, arguments.repeats)
    rows = [row(record, trajectory, timed) for trajectory, record in timed.items()]
    limits = ["-time_limit", arguments.seconds, "-memory_limit", arguments.gigabytes * 1e9]
    for peer in arguments.peers:
        if peer == "cn":
            rows.append(row(task.fewest_steps([*limits, *TRAJECTORIES[MEMORY]]), MEMORY, timed))
        else:
            # The stages of rk would take gigabytes more, and repeating them costs little beside a Jacobian for each
            rows.append(row(task.loosest(["-solver", peer, *limits, *TRAJECTORIES[SOLUTIONS]], 1), SOLUTIONS, timed))
    task.harness.publish("gradient", rows, f"{arguments.problem} on {arguments.points} points, to an error of "
                         f"{arguments.error:g}. The seconds of a gradient are those of the set-up, the forward solve "
                         "with its trajectory, and the adjoint. The ratios are over the first two rows. "
                         "A run marked > was cut off by the limit on time or on memory.")


if __name__ == "__main__":
    main()
