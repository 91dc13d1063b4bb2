#!/usr/bin/env python3
"""Time PhiSolver's kiops against SLEPc's MFN at equal error, and a Krylov iteration against the memory bandwidth."""
import math
import re
from typing import Dict, List, Optional

from harness import TARGETS, Harness, Record, common_parser, figure, harness_from, parse_records, progress

# The time of each, as a fraction of its interval: about one step of epbm
FRACTIONS = {"adr-linearity": 0.1, "adr-nonlinearity": 0.1, "adr-long": 0.01, "allen-cahn": 0.05}
MFN_DIMENSIONS = "3,5,10,20,30,50"


def quickest(records: List[Record], target: float) -> Optional[Record]:
    reached = [record for record in records if float(record["error"]) <= target]
    return min(reached, key=lambda record: float(record["seconds"])) if reached else None


def against_mfn(kiops: Optional[Record], mfn: Optional[Record]) -> Dict[str, object]:
    row: Dict[str, object] = {}
    for name, record in ("kiops", kiops), ("mfn", mfn):
        row[f"{name} ms"] = figure(1e3 * float(record["seconds"])) if record else "-"
        row.update({f"{name} {key}": record[key] if record else "-" for key in ("error", "products", "dimension")})
    row["speed-up"] = figure(float(mfn["seconds"]) / float(kiops["seconds"]) if kiops and mfn else math.inf)
    return row


def against_bandwidth(harness: Harness, kiops: Record, matrix_bytes: str) -> Dict[str, object]:
    arguments = ["-rows", kiops["rows"], "-dimension", kiops["dimension"], "-matrix_bytes", matrix_bytes]
    stream = parse_records(harness.launch("stream", arguments))[0]
    moved, floor = float(stream["bytes"]), float(stream["seconds"])
    iteration = float(kiops["iterating"]) / int(kiops["products"])
    return {"basis": kiops["dimension"], "matrix MB": figure(int(matrix_bytes) / 1e6), "moved MB": figure(moved / 1e6),
            "stream GB/s": figure(moved / floor / 1e9), "stream us": figure(1e6 * floor),
            "iteration us": figure(1e6 * iteration), "ratio": figure(iteration / floor)}


def main() -> None:
    parser = common_parser(__doc__)
    parser.add_argument("--problems", nargs="+", choices=list(FRACTIONS), default=list(FRACTIONS))
    parser.add_argument("--points", type=int, help="another grid size")
    parser.add_argument("--no-mfn", action="store_true", help="time kiops alone")
    arguments = parser.parse_args()
    harness = harness_from(arguments)
    speeds, iterations = [], []
    for problem in arguments.problems:
        progress(problem)
        task = ["-problem", problem, "-fraction", FRACTIONS[problem], "-errors", ",".join(map(str, TARGETS))]
        task += ["-points", arguments.points] if arguments.points else []
        output = harness.launch("phi", task + harness.options)
        kiops = parse_records(output)
        mfn = [] if arguments.no_mfn else parse_records(
            harness.launch("phi", task + ["-phi_type", "mfn", "-dimensions", MFN_DIMENSIONS, "-time_limit", 1]))
        speeds += [{"problem": problem, "error": f"{target:.0e}",
                    **against_mfn(quickest(kiops, target), quickest(mfn, target))} for target in TARGETS]
        packed = re.search(r"packed matrix of (\d+) bytes", output)
        if packed and kiops:
            iterations.append({"problem": problem, **against_bandwidth(harness, kiops[-1], packed[1])})
    harness.publish("phi", speeds, "p = 4. Each type at its best tolerance, and MFN at its best dimension.")
    harness.publish("iteration", iterations, "An iteration reads the packed matrix, and makes 5 vector reads and 2 "
                    "writes; stream is plain loops that do the same.")


if __name__ == "__main__":
    main()
