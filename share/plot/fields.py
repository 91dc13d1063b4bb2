#!/usr/bin/env python3
"""Draw real vectors on square grids, from PETSc's binary files; each file's name is its title."""
import argparse
import math
import struct
from pathlib import Path
from typing import List

import matplotlib.figure


def read_grid(path: Path) -> List[List[float]]:
    """The entries end the file, after a header of at most 16 bytes."""
    data = path.read_bytes()
    side = math.isqrt(len(data) // 8)
    entries = struct.unpack(f">{side * side}d", data[-8 * side * side:])
    return [list(entries[row * side:(row + 1) * side]) for row in range(side)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("vectors", type=Path, nargs="+")
    arguments = parser.parse_args()
    figure = matplotlib.figure.Figure(figsize=(4 * len(arguments.vectors), 3.2))
    for index, path in enumerate(arguments.vectors, 1):
        axes = figure.add_subplot(1, len(arguments.vectors), index, title=path.stem.replace("-", " "))
        figure.colorbar(axes.imshow(read_grid(path), origin="lower", extent=(0, 1, 0, 1)))
    figure.tight_layout()
    figure.savefig(arguments.picture, dpi=90)


if __name__ == "__main__":
    main()
