#!/bin/sh
# Usage: find-petsc.sh [real|complex|int64]
# Prints the pkg-config search path that leads to PETSc and SLEPc, or fails if there is none.
# Without an argument the user's own installation is taken whatever its kind, and otherwise Debian's real one.
set -eu
wanted=${1:-}
pkg_config=${PKG_CONFIG:-pkg-config}

query() {
  PKG_CONFIG_PATH=$path $pkg_config "$@" 2>/dev/null
}

is_defined() {
  grep -qs "^#define $1 " "$(query --variable=includedir PETSc)/petscconf.h"
}

is_suitable() {
  query --exists PETSc SLEPc || return 1
  case $wanted in
    real) ! is_defined PETSC_USE_COMPLEX ;;
    complex) is_defined PETSC_USE_COMPLEX ;;
    int64) is_defined PETSC_USE_64BIT_INDICES ;;
  esac
}

finish_if_suitable() {
  if is_suitable; then
    echo "$(query --variable=pcfiledir PETSc):$(query --variable=pcfiledir SLEPc)${PKG_CONFIG_PATH:+:$PKG_CONFIG_PATH}"
    exit 0
  fi
}

# An installation made with --prefix has no PETSC_ARCH level, even if its PETSc has
pc_directory() {
  for directory in "$1/${PETSC_ARCH:-.}/lib/pkgconfig" "$1/lib/pkgconfig"; do
    if [ -f "$directory/$2.pc" ]; then
      (cd "$directory" && pwd -P)
      return
    fi
  done
  return 1
}

path=${PKG_CONFIG_PATH:-}
if [ -n "${SLEPC_DIR:-}" ]; then path=$(pc_directory "$SLEPC_DIR" SLEPc):$path; fi
if [ -n "${PETSC_DIR:-}" ]; then path=$(pc_directory "$PETSC_DIR" PETSc):$path; fi

# Debian's alternatives may point PETSc and SLEPc at different builds, so they are passed over for a matching pair
case $(query --variable=prefix PETSc) in
  /usr/lib/petscdir/*) own=$(PKG_CONFIG_LIBDIR=/nonexistent query --modversion PETSc || true) ;;
  '') own= ;;
  *) own=yes ;;
esac
if [ -n "$own" ]; then
  case $(query --variable=prefix SLEPc) in
    /usr/lib/slepcdir/*) [ -n "${SLEPC_DIR:-}" ] || path=$(query --variable=prefix PETSc | sed 's/petsc/slepc/g')/lib/pkgconfig:$path ;;
  esac
  finish_if_suitable
  [ -n "$wanted" ] || exit 1
fi

case $wanted in
  complex) pair='-complex' ;;
  int64) pair=64-real ;;
  *) pair='-real' ;;
esac
unset PETSC_ARCH
path=$(pc_directory "/usr/lib/petscdir/petsc$pair" PETSc)
path=$path:$(pc_directory "/usr/lib/slepcdir/slepc$pair" SLEPc)
finish_if_suitable
exit 1
