#!/bin/sh
# A Fortran program that never heard of epbm loads it with -dll_append
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

install_with_use_examples
[ -n "$(pkg-config --variable=fcompiler epbm-petsc)" ] || skip "this PETSc has no Fortran interface"
make -C use logistic-fortran FFLAGS="$CFLAGS"
check_logistic use/logistic-fortran -dll_append "$(pkg-config --variable=plugin epbm)" -ts_type epbm
