"""The build backend that pyproject.toml names. It has make build the library against the PETSc of petsc4py."""
import base64
import hashlib
import io
import json
import os
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path
from typing import Any, Dict, Optional

# SLEPc from PyPI lies in a package; any other is beside its PETSc, or is named by SLEPC_DIR
PROBE = """
import importlib.util, json, numpy, petsc4py
found = {key: petsc4py.get_config()[key] for key in ("PETSC_DIR", "PETSC_ARCH")}
if importlib.util.find_spec("slepc") and hasattr(__import__("slepc"), "get_slepc_dir"):
    found["SLEPC_DIR"] = __import__("slepc").get_slepc_dir()
print(json.dumps([found, numpy.__version__]))
"""


def probe() -> Any:
    """make's variables for petsc4py's PETSc, and NumPy's version. pip hides installed packages by two variables."""
    unhidden = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "PYTHONNOUSERSITE")}
    for environment in dict(os.environ), unhidden:
        done = subprocess.run([sys.executable, "-c", PROBE], env=environment, cwd="/", capture_output=True, text=True)
        if not done.returncode:
            return json.loads(done.stdout.splitlines()[-1])
    raise SystemExit(f"{done.stderr}\nepbm is built against the PETSc of petsc4py, which {sys.executable} cannot "
                     "import. Install petsc4py and SLEPc first. A virtual environment needs --system-site-packages to "
                     "see Debian's; if petsc4py is there and this persists, add --no-build-isolation.")


def make(target: str, build: str, variables: Dict[str, str]) -> None:
    settings = [f"{key}={value}" for key, value in {"BUILD": build, **variables}.items()]
    # The tools of a conda environment that was not activated lie beside its interpreter
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", os.defpath)])
    done = subprocess.run(["make", f"-j{os.cpu_count() or 1}", target, *settings], env={**os.environ, "PATH": path})
    if done.returncode:
        raise SystemExit("epbm could not be built; it needs SLEPc, PETSc's C compiler, make and pkg-config")


def version() -> str:
    words = Path("include/epbm.h").read_text().split()
    return ".".join(words[words.index(f"EPBM_VERSION_{part}") + 1] for part in ("MAJOR", "MINOR", "SUBMINOR"))


def metadata(*fields: str) -> bytes:
    """petsc4py is not required by name: pip would then install another one, with another PETSc."""
    lines = ["Metadata-Version: 2.2", "Name: epbm", f"Version: {version()}",
             "Summary: Exponential time integrators and phi-functions, on PETSc", "Requires-Python: >=3.8", *fields,
             "Description-Content-Type: text/markdown", "", Path("README.md").read_text(encoding="utf-8")]
    return "\n".join(lines).encode()


def digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def build_wheel(wheel_directory: str, config_settings: Optional[Dict[str, Any]] = None,
                metadata_directory: Optional[str] = None) -> str:
    variables, numpy_version = probe()
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_").replace(".", "_")
    name, info = f"epbm-{version()}-{tag}.whl", f"epbm-{version()}.dist-info"
    with tempfile.TemporaryDirectory() as build:
        make("python", build, variables)
        files = {f"epbm/{path.name}": path.read_bytes() for path in sorted(Path(build, "python", "epbm").iterdir())}
    # A petsc4py that was compiled for NumPy 1 does not load with NumPy 2, which a new SciPy would bring
    files[f"{info}/METADATA"] = metadata(f"Requires-Dist: numpy>=1.21{',<2' if numpy_version.startswith('1.') else ''}",
                                         "Requires-Dist: scipy")
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: epbm\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = [f"{path},sha256={digest(data)},{len(data)}" for path, data in files.items()]
    files[f"{info}/RECORD"] = "\n".join([*record, f"{info}/RECORD,,", ""]).encode()
    with zipfile.ZipFile(Path(wheel_directory, name), "w", zipfile.ZIP_DEFLATED) as wheel:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def build_sdist(sdist_directory: str, config_settings: Optional[Dict[str, Any]] = None) -> str:
    """The archive of "make dist", with the metadata that an index asks for."""
    name, description = f"epbm-{version()}.tar.gz", metadata("Dynamic: Requires-Dist")
    with tempfile.TemporaryDirectory() as build:
        make("dist", build, {})
        with tarfile.open(Path(build, name)) as source, tarfile.open(Path(sdist_directory, name), "w:gz") as archive:
            for member in source:
                archive.addfile(member, source.extractfile(member) if member.isfile() else None)
            entry = tarfile.TarInfo(f"epbm-{version()}/PKG-INFO")
            entry.size = len(description)
            archive.addfile(entry, io.BytesIO(description))
    return name
