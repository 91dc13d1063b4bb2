#!/usr/bin/env python3
"""Run the tests that "make test-programs" built in $BUILD (default: build).

A C test has one comment line for each way to run it:

    // RUN: ranks=1,2 requires=complex fails="text" prints="text" -option 3

ranks is 1 unless given; requires is real or complex; fails and prints, which
may repeat, give text that the output must hold, and fails also demands an
error exit. A run that should succeed fails if it leaks memory or leaves an
option unused. A shell test passes with exit status 0 and is skipped with 77.
Every run gets -fp_trap, unless traps=off says that it overflows or feeds in
NaN on purpose.
A line with speed=slow, or a script with the line "# slow", needs --slow.
"""
import argparse
import contextlib
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Dict, Iterator, List, Optional, Sequence

TOP = Path(__file__).resolve().parent.parent
SKIP_STATUS = 77
RUN_LINE = re.compile(r"^\s*// RUN:(.*)$", re.MULTILINE)
LEAK = re.compile(r"^\[ *\d+\] ?(\d+ bytes|Total space allocated)", re.MULTILINE)

# Open MPI as root, with more ranks than cores, and without probing for
# networks, remote shells or displays. MPICH needs nothing.
LAUNCH_DEFAULTS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_plm_rsh_agent": "false",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "HWLOC_COMPONENTS": "-gl,-opencl",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_WAIT_POLICY": "passive",
}
# Settings of the caller's that would change what a test does
WITHHELD = ("PETSC_OPTIONS", "OMP_NUM_THREADS", "MAKEFLAGS", "MFLAGS", "MAKELEVEL")


@dataclass
class Run:
    name: str
    command: List[str]
    is_script: bool = False
    is_slow: bool = False
    is_parallel: bool = False
    applies: bool = True
    fails: Sequence[str] = ()
    prints: Sequence[str] = ()


@dataclass
class Result:
    name: str
    verdict: str
    detail: str = ""
    seconds: float = 0


def load_environment(build: Path) -> Dict[str, str]:
    settings = build / "tests" / "environment"
    if not settings.is_file():
        sys.exit(f'{settings} is missing: run "make test"')
    environment = {**LAUNCH_DEFAULTS, **os.environ}
    for name in WITHHELD:
        environment.pop(name, None)
    for line in settings.read_text().splitlines():
        name, _, value = line.partition("=")
        environment[name] = value
    environment.update(TOP=str(TOP), BUILD=str(build), EPBM_LIB=str(build / "lib" / "libepbm.so"))
    return environment


def runs_of_line(test: Path, line: str, environment: Dict[str, str]) -> Iterator[Run]:
    keys: Dict[str, List[str]] = {"ranks": [], "requires": [], "speed": [], "traps": [], "fails": [], "prints": []}
    options = []
    for word in shlex.split(line):
        key, equals, value = word.partition("=")
        if equals and key in keys:
            keys[key].append(value)
        else:
            options.append(word)
    if not set(keys["requires"]) <= {"real", "complex"}:
        sys.exit(f"{test}: requires= takes real or complex")
    if not set(keys["traps"]) <= {"off"}:
        sys.exit(f"{test}: traps= takes off")
    checks = ["-malloc_dump", "-options_left", *([] if keys["traps"] else ["-fp_trap"])]
    program = str(Path(environment["BUILD"]) / test.with_suffix(""))
    for ranks in ",".join(keys["ranks"] or ["1"]).split(","):
        launcher = [] if ranks == "1" else [*shlex.split(environment["MPIEXEC"]), "-n", ranks]
        yield Run(
            name=" ".join([str(test), f"ranks={ranks}", *options]),
            command=[*launcher, program, *options, *checks],
            is_slow="slow" in keys["speed"],
            is_parallel=bool(launcher),
            applies=all(scalar == environment["SCALAR"] for scalar in keys["requires"]),
            fails=keys["fails"],
            prints=keys["prints"],
        )


def collect(patterns: Sequence[str], environment: Dict[str, str]) -> Iterator[Run]:
    # Scripts come first because they take longest
    for path in sorted(TOP.glob("tests/*/*.sh")) + sorted(TOP.glob("tests/*/*.c")):
        test = path.relative_to(TOP)
        if path.parent.name == "bench" or (patterns and not any(word in str(test) for word in patterns)):
            continue
        source = path.read_text()
        if path.suffix == ".sh":
            interpreter = source.splitlines()[0][2:].split() if source.startswith("#!") else ["sh"]
            yield Run(str(test), [*interpreter, str(path)], is_script=True, is_slow="\n# slow\n" in source)
        else:
            for line in RUN_LINE.findall(source) or [""]:
                yield from runs_of_line(test, line, environment)


def find_fault(run: Run, status: int, output: str) -> Optional[str]:
    if run.fails and status == 0:
        return "succeeded where it should fail"
    if not run.fails and status != 0:
        return f"exit status {status}"
    # PETSc lists the options after an error, so an option's own text must not count as a message
    messages = re.sub(r"(?s)PETSc Option Table entries:.*?End of (Error Message|PETSc Option Table)", "", output)
    for text in [*run.fails, *run.prints]:
        if text not in messages:
            return f"the output lacks {text!r}"
    if re.search(r"Caught signal number|ERROR: AddressSanitizer|: runtime error: ", output):
        return "crashed"
    if not run.fails and not run.is_script:
        if LEAK.search(output):
            return "leaked memory"
        if "Option left:" in output:
            return "left an option unused"
    return None


def stop(process: "subprocess.Popen[bytes]") -> None:
    """End a run and its children, letting mpiexec take its ranks with it."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, number)
            process.wait(5)


def execute(run: Run, environment: Dict[str, str], timeout: float) -> Result:
    if not run.applies:
        return Result(run.name, "skipped")
    with tempfile.TemporaryDirectory(prefix="epbm-") as scratch, tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                run.command, cwd=scratch, env={**environment, "TMPDIR": scratch},
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        except OSError as error:
            return Result(run.name, "failed", str(error))
        status = None
        start = time.monotonic()
        try:
            status = process.wait(timeout * (4 if run.is_script else 1))
        except subprocess.TimeoutExpired:
            stop(process)
        log.seek(0)
        output = log.read().decode(errors="replace").rstrip()
    if run.is_script and status == SKIP_STATUS:
        return Result(run.name, "skipped", output.rpartition("\n")[2])
    fault = "timed out" if status is None else find_fault(run, status, output)
    if fault is None:
        return Result(run.name, "passed", seconds=time.monotonic() - start)
    return Result(run.name, "failed", "\n".join([f"{fault}: {shlex.join(run.command)}", *output.splitlines()[-80:]]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", help="run only the tests whose path holds one of these")
    parser.add_argument("--slow", action="store_true", help="run the slow tests too")
    parser.add_argument("--jobs", type=int, default=os.environ.get("TEST_JOBS", "2"),
                        help="runs at a time (default: $TEST_JOBS or 2)")
    parser.add_argument("--timeout", type=float, default=os.environ.get("TEST_TIMEOUT", "240"),
                        help="seconds for a run; a script gets four times that (default: $TEST_TIMEOUT or 240)")
    arguments = parser.parse_args()
    environment = load_environment((TOP / os.environ.get("BUILD", "build")).resolve())
    runs = [run for run in collect(arguments.patterns, environment) if arguments.slow or not run.is_slow]
    # Ranks that wait give up their core, and beside a serial run they would lose it at every message
    runs.sort(key=lambda run: run.is_parallel)
    if not runs:
        sys.exit(f"No test matches {' '.join(arguments.patterns)}")

    counts: "Counter[str]" = Counter()
    with ThreadPoolExecutor(arguments.jobs) as pool:
        futures = [pool.submit(execute, run, environment, arguments.timeout) for run in runs]
        try:
            for future in as_completed(futures):
                result = future.result()
                counts[result.verdict] += 1
                label = {"passed": "ok", "skipped": "skip", "failed": "FAIL"}[result.verdict]
                slow = f" ({result.seconds:.0f} s)" if result.seconds >= 2 else ""
                print(f"{label:5}{result.name}{slow}", *result.detail.splitlines(), sep="\n       ", flush=True)
        finally:
            for future in futures:
                future.cancel()
    skipped = f", {counts['skipped']} skipped" if counts["skipped"] else ""
    print(f"{counts['passed']} passed, {counts['failed']} failed{skipped}")
    return 1 if counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
