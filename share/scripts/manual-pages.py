#!/usr/bin/env python3
"""Print, as one Markdown file, the manual pages that the source holds in PETSc's format."""
import argparse
import re
from pathlib import Path
from typing import Dict, Iterator, List

PAGE = re.compile(r"^/\*(?:@C?|MC|[EJS])\n\s*(\w+) - (.*?)\n[@MEJS]\*/\n(?:(PetscErrorCode \1\(.*?\))\n\{)?",
                  re.MULTILINE | re.DOTALL)
ITEM = re.compile(r"[+.-] +(.+?) +- (.*)")
SECTIONS = {"Time steppers": ("TS", "EPBM"), "PhiSolver": ("Phi", "PHI", "MAT")}


def paragraphs(body: str) -> Iterator[str]:
    for block in body.split("\n\n"):
        lines: List[str] = []
        for line in block.splitlines():
            item = ITEM.match(line)
            if item:
                lines.append(f"- `{item[1].strip('`')}`: {item[2]}")
            elif line.endswith(":") and not lines:
                lines.append(f"*{line.strip()}*")
            elif not line.strip().startswith("Level:"):
                lines.append(line.strip().replace(".seealso:", "*See also:*"))
        if lines:
            yield "\n".join(lines)


def render(name: str, body: str, prototype: str, names: List[str]) -> str:
    summary, *rest = paragraphs(body)
    synopsis = [f"    {' '.join(prototype.split())}"] if prototype else []
    text = "\n\n".join([f"### {name}", summary.rstrip(".") + ".", *synopsis, *rest])
    return re.sub(r"`(\w+)(\(\))?`", lambda word: f"[{word[0]}](#{word[1].lower()})"
                  if word[1] in names and word[1] != name else word[0], text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("top", type=Path, help="the folder that holds include and src")
    top = parser.parse_args().top
    pages: Dict[str, List[str]] = {}
    for path in [*top.glob("include/*.h"), *top.glob("src/**/*.c")]:
        pages.update({name: rest for name, *rest in PAGE.findall(path.read_text())})
    declared = re.findall(r"EPBM_EXTERN PetscErrorCode (\w+)", "".join(map(Path.read_text, top.glob("include/*.h"))))
    if set(declared) - set(pages):
        raise SystemExit(f"These have no manual page: {' '.join(sorted(set(declared) - set(pages)))}")
    print("# Manual pages\n\n`make manual` writes this file from the comments in the source.")
    for title, prefixes in SECTIONS.items():
        print(f"\n## {title}")
        for name in sorted((name for name in pages if name.startswith(prefixes)), key=str.lower):
            print("\n" + render(name, pages[name][0], pages[name][1], list(pages)))


if __name__ == "__main__":
    main()
