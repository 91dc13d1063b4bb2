#!/bin/sh
# The build finds PETSc in each documented way, and does not pass over a wrong PETSC_DIR
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

# Usage: mock_package directory name [line of petscconf.h]
mock_package() {
  mkdir -p "$1/lib/pkgconfig" "$1/include"
  printf 'prefix=%s\nincludedir=%s/include\nName: %s\nDescription: mock\nVersion: 3.99\n' "$1" "$1" "$2" >"$1/lib/pkgconfig/$2.pc"
  echo "${3:-}" >"$1/include/petscconf.h"
}

# Usage: check_finds petsc-directory slepc-directory variable=value...
check_finds() {
  expected=$1/lib/pkgconfig:$2/lib/pkgconfig
  shift 2
  found=$(env "$@" "$TOP/share/scripts/find-petsc.sh" | cut -d: -f1,2)
  [ "$found" = "$expected" ] || fail "$* led to '$found', not to $expected"
}

here=$(pwd -P)
mock_package "$here/petsc/arch" PETSc
mock_package "$here/slepc/arch" SLEPc
mock_package "$here/prefix" SLEPc
mock_package "$here/prefix" PETSc '#define PETSC_USE_COMPLEX 1'

check_finds "$here/petsc/arch" "$here/slepc/arch" PETSC_DIR="$here/petsc" SLEPC_DIR="$here/slepc" PETSC_ARCH=arch
check_finds "$here/petsc/arch" "$here/prefix" PETSC_DIR="$here/petsc" SLEPC_DIR="$here/prefix" PETSC_ARCH=arch
check_finds "$here/prefix" "$here/prefix" PETSC_DIR="$here/prefix"
check_finds "$here/prefix" "$here/prefix" PKG_CONFIG_PATH="$here/prefix/lib/pkgconfig"

if PETSC_DIR="$here/prefix" "$TOP/share/scripts/find-petsc.sh" real | grep -F "$here"; then fail "a complex PETSc was taken for a real one"; fi

if make -C "$TOP" library BUILD="$scratch/build" PETSC_DIR="$here/absent" >output 2>&1; then fail "a wrong PETSC_DIR was passed over"; fi
grep -qF "PETSC_DIR=$here/absent" output || fail "the error does not name PETSC_DIR: $(cat output)"
