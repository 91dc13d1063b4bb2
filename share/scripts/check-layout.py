#!/usr/bin/env python3
"""Check that no source files call each other in a circle, that no include points to a higher layer,
and that each part of the driver is assigned to by the file of its name alone.

A file calls another if its object uses a function or variable that the other's object defines.
"""
import argparse
import re
import subprocess
import sys
from pathlib import Path
from typing import Dict, Iterator, List, Optional, Set

# From the top down. A folder includes its subfolders, and the folders of one line may include each other.
LAYERS = [
    ["ts/interface"],
    ["ts/sensitivity"],
    ["ts/impls"],
    ["ts/driver"],
    ["problem"],
    ["phi"],
    ["algebra"],
    ["method", "kernels"],
    ["sys"],
]
INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)[>"]', re.MULTILINE)
DRIVER_PARTS = ["memory", "weights", "expansion", "estimate", "stiffness", "pulses", "samples"]
PART = rf"(?:driver|DriverOf\(\w+\))->({'|'.join(DRIVER_PARTS)})\b"
# An assignment to a part or to a field of it, or a pointer to it that is not const
PART_WRITE = re.compile(rf"{PART}[\w.\[\]]*\s*(?:[-+*/|&]?=(?!=)|\+\+|--)|^(?!\s*const ).*&{PART}", re.MULTILINE)

# For each file, the files that it calls and the symbols through which it does
Calls = Dict[Path, Dict[Path, List[str]]]


def depth_of(file: Path) -> Optional[int]:
    for depth, folders in enumerate(LAYERS):
        if any(Path(folder) in file.parents for folder in folders):
            return depth
    return None


def included_by(file: Path, source: Path) -> Iterator[Path]:
    """The files of the source tree that this one includes."""
    for bracket, name in INCLUDE.findall((source / file).read_text()):
        folders = [source / file.parent, source] if bracket == '"' else [source]
        found = [(folder / name).resolve() for folder in folders if (folder / name).is_file()]
        if found and source in found[0].parents:
            yield found[0].relative_to(source)


def include_faults(source: Path) -> Iterator[str]:
    for path in sorted(source.rglob("*.[ch]")):
        file = path.relative_to(source)
        depth = depth_of(file)
        if depth is None:
            yield f"{file} is in no layer"
            continue
        for header in included_by(file, source):
            header_depth = depth_of(header)
            if header_depth is not None and header_depth < depth:
                yield f"{file} includes {header}, of a higher layer"


def ownership_faults(source: Path) -> Iterator[str]:
    for path in sorted(source.rglob("*.[ch]")):
        file = path.relative_to(source)
        for part in sorted({assigned or pointed for assigned, pointed in PART_WRITE.findall(path.read_text())}):
            if file.with_suffix("") != Path("ts/driver") / part:
                yield f"{file} writes to the driver's {part}"


def objects_of(file: Path, objects: Path) -> List[Path]:
    """Its one object, or one for each instruction set. Objects left by a deleted source are thus never read."""
    single = objects / file.with_suffix(".o")
    return [single] if single.is_file() else sorted(single.parent.glob(f"{file.stem}-*.o"))


def symbols(objects: List[Path], kind: str) -> Set[str]:
    listing = subprocess.check_output(["nm", "--extern-only", "--portability", kind, *objects], text=True)
    return {line.split()[0] for line in listing.splitlines() if line and not line.endswith(":")}


def read_calls(compiled: Dict[Path, List[Path]]) -> Calls:
    owner = {name: file for file, objects in compiled.items() for name in symbols(objects, "--defined-only")}
    calls: Calls = {file: {} for file in compiled}
    for file, objects in compiled.items():
        for name in sorted(symbols(objects, "--undefined-only")):
            if owner.get(name, file) != file:
                calls[file].setdefault(owner[name], []).append(name)
    return calls


def reached_from(start: Path, calls: Calls) -> Set[Path]:
    reached: Set[Path] = set()
    waiting = [start]
    while waiting:
        new = calls[waiting.pop()].keys() - reached
        reached |= new
        waiting.extend(new)
    return reached


def circle_faults(calls: Calls) -> Iterator[str]:
    """Each strongly connected component of several files, with the calls inside it."""
    reach = {file: reached_from(file, calls) for file in calls}
    for file in sorted(calls):
        circle = sorted(other for other in reach[file] if file in reach[other])
        if circle and circle[0] == file:
            lines = [f"  {caller} -> {callee}: {' '.join(names)}"
                     for caller in circle for callee, names in calls[caller].items() if callee in circle]
            yield "\n".join([f"These call each other in a circle: {', '.join(map(str, circle))}", *lines])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="the folder src")
    parser.add_argument("objects", type=Path, help="the folder of its object files, such as build/obj")
    arguments = parser.parse_args()
    source = arguments.source.resolve()
    files = sorted(path.relative_to(source) for path in source.rglob("*.c"))
    if not files:
        parser.error(f"{source} holds no C files")
    compiled = {file: objects_of(file, arguments.objects) for file in files}
    faults = [f"{file} has no object file" for file in files if not compiled[file]]
    faults += include_faults(source)
    faults += ownership_faults(source)
    faults += circle_faults(read_calls({file: objects for file, objects in compiled.items() if objects}))
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
