"""Checks the README and docs/, in an empty directory: "pages.py text", or "pages.py python" for the Python blocks."""
import os
import re
import subprocess
import sys
from pathlib import Path

TOP, BUILD = Path(os.environ["TOP"]), os.environ["BUILD"]
PAGES = [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))]
OWN_OPTION = re.compile(r"(?<![\w-])-(?:ts_(?:exp|epbm|eab|esdc|exprk)|phi(?!_pc|_ksp|_mfn))_\w+")
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)

# Installing is done, into this directory. The other targets build and test, as this run does, so they need only exist.
PRELUDE = """set -e
make() {
  case $* in
    install*="$PWD"*)
      command make -C "$TOP" --old-file="$EPBM_LIB" BUILD="$BUILD" PKG_CONFIG_PATH="$PETSC_PC_PATH" "$@" ;;
    *) for goal; do case $goal in *=*) ;; *) grep -q "^$goal:" "$TOP"/makefile "$TOP"/share/make/*.mk ;; esac; done ;;
  esac
}
mpicc() { command $CC $CFLAGS "$@"; }
mpiexec() { command $MPIEXEC "$@"; }
make install prefix="$PWD/prefix"
export PKG_CONFIG_PATH="$PWD/prefix/lib/pkgconfig"
set -x
"""


def blocks(page, *languages):
    return [code for language, code in BLOCK.findall(page.read_text()) if language in languages]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def broken_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            yield f"the link to {path}#{anchor} leads nowhere"


def unknown_options(page, source):
    for option in set(OWN_OPTION.findall(page.read_text())):
        if f'"{option}"' not in source and not option.endswith("_"):
            yield f"there is no option {option}"


def bare(line):
    return "".join(re.sub(r"/\*.*?\*/", "", line).split()).rstrip(";")


def untested_lines(page, programs):
    for line in "".join(blocks(page, "c", "fortran")).splitlines():
        if bare(line) not in programs:
            yield f"no tested program has the line: {line}"


def failing_commands(page):
    """tests/binding has the installations by pip."""
    complex_too = os.environ["SCALAR"] == "complex" and Path(BUILD, "bin/spectral").exists()
    chosen = [code for code in blocks(page, "sh")
              if "pip install" not in code and (complex_too or "build/complex" not in code)]
    script = re.sub(r"/usr/local|/opt/epbm|/tmp", "$PWD/prefix", "".join(chosen)).replace("build/complex", "build")
    if script:
        done = subprocess.run(["sh", "-c", PRELUDE + script], env={**os.environ, "HOME": os.getcwd()}, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        if done.returncode:
            yield "a command failed:\n" + "\n".join(done.stdout.splitlines()[-15:])


def check_text():
    for name, target in dict(build=BUILD, examples=TOP / "examples", app="host", program="host").items():
        os.symlink(target, name)
    source = "".join(path.read_text() for path in TOP.glob("src/**/*.c"))
    paths = [*TOP.glob("examples/**/*.[cF]*"), *TOP.glob("tests/**/*.[ch]")]
    programs = " ".join(bare(line) for path in paths for line in path.read_text().splitlines())
    faults = [f"{page.name}: {fault}" for page in PAGES
              for fault in [*broken_links(page), *unknown_options(page, source), *untested_lines(page, programs),
                            *failing_commands(page)]]
    sys.exit("\n".join(faults) or None)


def check_python():
    scripts = {page.name: "".join(blocks(page, "python")) for page in PAGES}
    assert scripts["README.md"] and scripts["python.md"]
    for name, script in scripts.items():
        exec(compile(script, name, "exec"), {})


{"text": check_text, "python": check_python}[sys.argv[1]]()
