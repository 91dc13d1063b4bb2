"""Switch PETSc's own TS programs to epbm from the command line, and compare with a built-in type.

The argument is a table with the columns "reference | sources | arguments". Programs and their
reference solutions are kept in $BUILD. A reference is a key of REFERENCES with any further options;
"fixed DT OPTIONS", which is bdf at that step with LU; "alpha2 DT"; or "refused: text", which asks
for an error with that text. Further columns may be "ranks: 1 2", to run and compare on each number
of ranks; "input: source arguments", a program to run first for the files that it writes; "files:
names", which the program reads from beside its source; and "steps: 40", within which epbm must
reach the end. Each row has its own directory.

The tables are written for TABLE_RELEASE, which must have every program. Another release may lack
some, but not all. A table whose programs are all for other scalars or indices is skipped.
"""
import cmath
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Callable, Dict, List, NamedTuple, Optional, Sequence, Tuple

SKIP_STATUS = 77
TABLE_RELEASE = "3.18"
AGREEMENT = 2e-5
COMMON = "-ts_max_steps 100000 -ts_exact_final_time matchstep"
EPBM = "-ts_type epbm -ts_rtol 1e-8 -ts_atol 1e-8"
REFERENCE_CONTROL = "-ts_adapt_type basic -ts_rtol 1e-10 -ts_atol 1e-10 -ts_max_reject -1 -ts_max_snes_failures -1"
NEWTON = "-snes_rtol 1e-10 -snes_atol 1e-13 -ksp_rtol 1e-10"
REFERENCES = {
    "rk": "-ts_type rk -ts_rk_type 5dp",
    "arkimex-split": f"-ts_type arkimex -ts_arkimex_type 5 {NEWTON}",
    "arkimex-implicit": f"-ts_type arkimex -ts_arkimex_type 5 -ts_arkimex_fully_implicit {NEWTON}",
    "bdf": f"-ts_type bdf -ts_bdf_order 4 {NEWTON}",
    "bdf-linear": "-ts_type bdf -ts_bdf_order 5 -snes_type ksponly -ksp_type preonly -pc_type redundant",
}
FIXED = {
    "fixed": f"-ts_type bdf -ts_bdf_order 4 {NEWTON} -ts_adapt_type none -pc_type lu -ts_dt",
    "alpha2": "-ts_type alpha2 -ts_adapt_type none -ts_dt",
}
CACHE = Path(os.environ["BUILD"]).resolve() / "tests" / "problem" / "petsc"
IS_COMPLEX = os.environ["SCALAR"] == "complex"


class Failure(Exception):
    pass


class Suite(NamedTuple):
    """How the rows of a table are built and judged"""
    check: Callable[[str, List[str], Dict[str, str]], str]  # takes the reference, the command and the further columns
    columns: Sequence[str]  # that it reads
    common: str  # options of every run
    sources: Sequence[Path] = ()  # that every program is linked with
    flags: Sequence[str] = ()


def words(variable: str) -> List[str]:
    return shlex.split(os.environ[variable])


def find_sources() -> Optional[Tuple[Path, str]]:
    """The src/ts and the release of the PETSc whose headers are in use"""
    for flag in words("PETSC_CFLAGS"):
        root = Path(flag[2:]).parent
        version = root / "include" / "petscversion.h"
        if flag.startswith("-I") and version.is_file():
            release = ".".join(re.findall(r"define PETSC_VERSION_M(?:AJ|IN)OR +(\d+)", version.read_text()))
            debian = Path("/usr/share/petsc") / release
            for prefix in (root, root / "share/petsc/examples", debian / "share/petsc/examples"):
                if (prefix / "src/ts/tutorials/ex1.c").is_file():
                    return prefix / "src/ts", release
    return None


def has_long_indices() -> bool:
    settings = (Path(flag[2:]) / "petscconf.h" for flag in words("PETSC_CFLAGS") if flag.startswith("-I"))
    return any("define PETSC_USE_64BIT_INDICES" in path.read_text() for path in settings if path.is_file())


def cached(*key: str) -> Path:
    return CACHE / hashlib.sha256(" ".join(key).encode()).hexdigest()[:16]


def run(command: List[str]) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace",
                              timeout=float(os.environ.get("TEST_TIMEOUT", "120")), check=False)
    except subprocess.TimeoutExpired as error:
        raise Failure(f"timed out: {shlex.join(command)}") from error


def build(sources: List[Path], flags: Sequence[str] = ()) -> Path:
    arguments = ["-w", *flags, *words("PETSC_CFLAGS"), *map(str, sources), *words("PETSC_LIBS"), "-lm"]
    program = cached(*words("CC"), *arguments, *(source.read_text() for source in sources))
    if not program.exists():
        unfinished = program.with_suffix(f".{os.getpid()}")
        # Some programs call the BLAS that PETSc is linked with
        result = run([*words("CC"), "-Wl,--copy-dt-needed-entries", *arguments, "-o", str(unfinished)])
        if result.returncode:
            raise Failure(f"does not compile\n{result.stdout}")
        unfinished.rename(program)
    return program


def solve(command: List[str]) -> str:
    """The final solution, one entry a line"""
    solution = Path("solution.m")
    solution.unlink(missing_ok=True)
    result = run([*command, "-ts_view_solution", f"ascii:{solution}:ascii_matlab"])
    if result.returncode or not solution.exists():
        raise Failure(f"does not reach its end: {shlex.join(command)}\n{result.stdout[-3000:]}")
    return "\n".join(re.findall(r"^ *-?(?:\d\.\d+e|nan|inf).*", solution.read_text(), re.MULTILINE))


def entries(solution: str) -> List[complex]:
    """All are finite, since an infinite reference would agree with anything"""
    values = [complex(re.sub("i$", "j", line.replace(" ", ""))) for line in solution.splitlines()]
    if not all(map(cmath.isfinite, values)):
        raise Failure("or its reference has entries that are not finite")
    return values


def switch(command: List[str]) -> List[str]:
    return [*command, "-dll_append", os.environ["EPBM_LIB"], *EPBM.split()]


def check_refusal(reference: str, command: List[str]) -> str:
    result = run(switch(command))
    cause = reference.partition(":")[2].strip()
    if not result.returncode or not re.search(f"-ts_type epbm .*{cause}.*use -ts_type", result.stdout):
        raise Failure(f"is not {reference}\n{result.stdout[-3000:]}")
    return reference


def remembered(compute: Callable[[List[str]], str], command: List[str]) -> str:
    kept = cached(*command)
    if not kept.exists():
        kept.write_text(compute(command))
    return kept.read_text()


def check_solution(reference: str, command: List[str], extras: Dict[str, str]) -> str:
    switched = switch(command)
    if "steps" in extras:
        switched += ["-ts_max_steps", extras["steps"].strip()]
    name, *own_options = reference.split()
    method = FIXED[name] if name in FIXED else f"{REFERENCES[name]} {REFERENCE_CONTROL}"
    builtin = [*command, *method.split(), *own_options]
    expected, got = entries(remembered(solve, builtin)), entries(solve(switched))
    if not any(expected) or len(got) != len(expected):
        raise Failure(f"gives {len(got)} entries, and {reference} {len(expected)}, which must not all be zero")
    size = max(abs(entry) for entry in expected)
    errors = [abs(a - b) for a, b in zip(got, expected)]
    report = f"differs from {reference} by {max(errors) / size:.1e}"
    if not all(error <= AGREEMENT * size for error in errors):
        raise Failure(f"{report}: {shlex.join(switched)}")
    return report


def make_input(root: Path, recipe: str) -> None:
    source, *arguments = recipe.split()
    result = run([str(build([root / source])), *arguments])
    if result.returncode:
        raise Failure(f"has no input: {recipe}\n{result.stdout[-3000:]}")


def check_row(suite: Suite, root: Path, sources: List[Path], reference: str, arguments: str,
              extras: Dict[str, str]) -> str:
    command = [str(build([*sources, *suite.sources], suite.flags)), *arguments.split(), *suite.common.split()]
    for name in extras.get("files", "").split():
        shutil.copy(sources[0].parent / name, name)
    if "input" in extras:
        make_input(root, extras["input"])
    reports = []
    for ranks in extras.get("ranks", "1").split():
        launcher = [] if ranks == "1" else [*words("MPIEXEC"), "-n", ranks]
        if reference.startswith("refused:"):
            report = check_refusal(reference, [*launcher, *command])
        else:
            report = suite.check(reference, [*launcher, *command], extras)
        reports.append(f"on {ranks} ranks {report}" if launcher else report)
    return "; ".join(reports)


def check_table(suite: Suite, table: Path) -> int:
    found = find_sources()
    if found is None:
        print("The example programs of this PETSc are not installed")
        return SKIP_STATUS
    root, release = found
    CACHE.mkdir(parents=True, exist_ok=True)
    home = Path.cwd()
    failures: Dict[str, Failure] = {}
    checked = unsuited = 0
    for line in table.read_text().splitlines():
        if not line or line.startswith("#"):
            continue
        reference, names, arguments, *further = (column.strip() for column in line.split("|"))
        extras = {key: value for key, _, value in (column.partition(":") for column in further)}
        if not set(extras) <= {"ranks", "input", "files", *suite.columns}:
            sys.exit(f"Unknown column in: {line}")
        sources = [root / name for name in names.split()]
        label = f"{names} {arguments}"
        if not sources[0].is_file():
            print(f"{label}: not a program of this PETSc")
            if release == TABLE_RELEASE:
                failures[label] = Failure(f"is missing from {root}")
            continue
        if IS_COMPLEX and re.search(r"requires:.*!complex", sources[0].read_text()):
            print(f"{label}: it needs real scalars")
            unsuited += 1
            continue
        if ".bin" in extras.get("files", "") and has_long_indices():
            print(f"{label}: its files have 32-bit indices")
            unsuited += 1
            continue
        checked += 1
        try:
            with tempfile.TemporaryDirectory(dir=home) as directory:
                os.chdir(directory)
                report = check_row(suite, root, sources, reference, arguments, extras)
            print(f"{label}: {report}", flush=True)
        except Failure as failure:
            failures[label] = failure
            print(f"{label}: FAILED", flush=True)
        os.chdir(home)
    for label, cause in failures.items():
        print(f"{label} {cause}")
    if failures:
        return 1
    if not checked:
        print(f"No program of {table.name} {'suits this PETSc' if unsuited else 'was found'}")
        return SKIP_STATUS if unsuited else 1
    return 0


if __name__ == "__main__":
    sys.exit(check_table(Suite(check_solution, ["steps"], COMMON), Path(sys.argv[1])))
