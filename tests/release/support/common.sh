# shellcheck shell=sh
# What the tests of the pinned releases share. They run in an empty directory.
set -eu

fail() {
  echo "release ${version:-}: $*"
  exit 1
}

# Runs a command for each pinned release, in a directory of its own, with $version set and $release its folder
for_each_release() {
  for release in "$TOP"/tests/release/[0-9]*; do
    version=${release##*/}
    for file in interface.c options.txt program.c symbols.txt targets.txt; do
      [ -s "$release/$file" ] || fail "$file is missing or empty"
    done
    mkdir "$version"
    cd "$version"
    "$@"
    cd ..
  done
}

# Builds ./name from the release's name.c, as a strict user would. Warnings in PETSc's headers are not ours.
build() {
  # shellcheck disable=SC2046,SC2086
  $CC -std=c11 -Wall -Wextra -Wno-unused-parameter -Werror -I"$TOP/include" $(echo " $PETSC_CFLAGS" | sed 's/ -I/ -isystem /g') \
    -o "$1" "$release/$1.c" -L"$BUILD/lib" -Wl,-rpath,"$BUILD/lib" -lepbm $PETSC_LIBS -lm || fail "$1.c no longer builds"
}
