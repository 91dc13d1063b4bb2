# shellcheck shell=sh
# What the tests of release 0.1 share. They run in an empty directory.
set -eu
release=$TOP/tests/release/0.1

fail() {
  echo "$*"
  exit 1
}

# Builds ./name from the release's name.c, as a strict user would. Warnings in PETSc's headers are not ours.
build() {
  # shellcheck disable=SC2046,SC2086
  $CC -std=c11 -Wall -Wextra -Wno-unused-parameter -Werror -I"$TOP/include" $(echo " $PETSC_CFLAGS" | sed 's/ -I/ -isystem /g') \
    -o "$1" "$release/$1.c" -L"$BUILD/lib" -Wl,-rpath,"$BUILD/lib" -lepbm $PETSC_LIBS -lm || fail "$1.c of release 0.1 no longer builds"
}
