"""Launches the benchmark's programs, reads what they print, and writes tables."""
import argparse
import csv
import math
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Dict, List, Mapping, Sequence

PLOTS = Path(__file__).resolve().parents[2] / "share" / "plot"
TARGETS = (1e-4, 1e-7, 1e-10)

Record = Dict[str, str]


def parse_records(output: str) -> List[Record]:
    """The lines that consist of key=value words."""
    lines = [line.split() for line in output.splitlines()]
    return [dict(word.split("=", 1) for word in words) for words in lines if words and all("=" in w for w in words)]


def environment(threads: int) -> Dict[str, str]:
    """One core unless more are asked for, and Open MPI started without a search for networks or displays."""
    open_mpi = dict(ALLOW_RUN_AS_ROOT="1", ALLOW_RUN_AS_ROOT_CONFIRM="1", MCA_pml="ob1", MCA_btl="self,vader",
                    MCA_ess_singleton_isolated="1", MCA_rmaps_base_oversubscribe="1")
    defaults = {f"OMPI_{key}": value for key, value in open_mpi.items()}
    return {**defaults, "HWLOC_COMPONENTS": "-gl,-opencl", **os.environ,
            "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": str(threads)}


@dataclass
class Harness:
    directory: Path
    mpiexec: str
    options: List[str] = field(default_factory=list)
    timeout: float = 600  # seconds

    def launch(self, program: str, arguments: Sequence[object], ranks: int = 1, threads: int = 1,
               may_fail: bool = False) -> str:
        """The program's output. If it fails, the start of its message is shown and the benchmark goes on."""
        launcher = [*shlex.split(self.mpiexec), "-n", str(ranks)] if ranks > 1 else []
        command = [*launcher, str(self.directory / program), *map(str, arguments)]
        try:
            done = subprocess.run(command, env=environment(threads), capture_output=True, text=True,
                                  timeout=self.timeout, check=False)
        except subprocess.TimeoutExpired:
            progress(f"no answer in {self.timeout} s: {shlex.join(command)}")
            return ""
        if done.returncode and not may_fail:
            progress("\n".join([f"failed: {shlex.join(command)}", *done.stderr.splitlines()[:3]]))
        return done.stdout

    def save(self, name: str, rows: Sequence[Mapping[str, object]]) -> Path:
        path = self.directory / f"{name}.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
        return path

    def publish(self, name: str, rows: Sequence[Mapping[str, object]], legend: str = "") -> Path:
        """Prints a Markdown table, and keeps it in name.md and name.csv."""
        if not rows:
            sys.exit("nothing was measured")
        columns = list(dict.fromkeys(key for row in rows for key in row))
        cells = [columns] + [[str(row.get(key, "")) for key in columns] for row in rows]
        widths = [max(len(line[i]) for line in cells) for i in range(len(columns))]
        cells.insert(1, ["-" * width for width in widths])
        lines = ["| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths)) + " |" for line in cells]
        text = "\n".join(lines) + "\n" + (f"\n{legend}\n" if legend else "")
        print("\n" + text, end="", flush=True)
        (self.directory / f"{name}.md").write_text(text)
        return self.save(name, rows)

    def plot(self, script: str, data: Path, picture: str) -> None:
        path = self.directory / picture
        done = subprocess.run([sys.executable, "-B", str(PLOTS / script), str(data), str(path)], check=False)
        progress(f"no plot: {script} failed (it needs matplotlib)" if done.returncode else f"wrote {path}")


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def figure(value: float) -> str:
    """Three significant digits without an exponent."""
    if not 0 < value < math.inf:
        return "-"
    return f"{value:.{max(0, 2 - math.floor(math.log10(value)))}f}"


def common_parser(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--directory", type=Path, default=Path("build/bench"), help="holds programs and results")
    parser.add_argument("--mpiexec", default="mpiexec")
    parser.add_argument("options", nargs="*", help="after --: PETSc options for epbm or kiops, never for a peer")
    return parser


def harness_from(arguments: argparse.Namespace) -> Harness:
    return Harness(arguments.directory, arguments.mpiexec, arguments.options)
