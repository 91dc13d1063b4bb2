#!/bin/sh
# Builds the newest PETSc and SLEPc that PyPI has, with debugging on, under the given directory.
# They are used in place: PETSC_DIR=<directory>/petsc SLEPC_DIR=<directory>/slepc PETSC_ARCH=debug.
set -eu
mkdir -p "$1"
cd "$1"
export PETSC_DIR="$PWD/petsc" SLEPC_DIR="$PWD/slepc" PETSC_ARCH=debug
unset MAKEFLAGS MAKELEVEL MFLAGS CC CFLAGS LDFLAGS

if [ ! -x venv/bin/pip ]; then
  python3 -m venv venv
  venv/bin/pip install --quiet --upgrade pip setuptools wheel
fi
for package in petsc slepc; do
  if [ ! -d $package ]; then
    # With build isolation pip would compile PETSc just to read SLEPc's metadata
    venv/bin/pip download --quiet --no-deps --no-build-isolation --dest download $package
    tar -xf download/$package-*.tar.gz
    mv $package-*/ $package
  fi
done
if [ ! -f petsc/debug/lib/libpetsc.so ]; then
  (cd petsc && python3 configure --with-debugging=1 --with-cc=mpicc --with-cxx=0 --with-fc=0 --with-x=0 COPTFLAGS='-g -O0' && make all)
fi
if [ ! -f slepc/debug/lib/libslepc.so ]; then
  (cd slepc && python3 configure && make all)
fi
