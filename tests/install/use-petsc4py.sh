#!/bin/sh
# A petsc4py script loads the library with -dll_append
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

install_with_use_examples

# Where Debian, and PETSc's --with-petsc4py, put the module that belongs to this PETSc
petsc_lib=$(pkg-config --variable=libdir epbm-petsc)
if [ -d "$petsc_lib/python3/dist-packages/petsc4py" ]; then
  python=/usr/bin/python3 modules=$petsc_lib/python3/dist-packages
elif [ -d "$petsc_lib/petsc4py" ]; then
  python=python3 modules=$petsc_lib
else
  skip "this PETSc has no petsc4py"
fi

# If the library was built with the address sanitizer, that must be loaded before all else
sanitizer=$(ldd "$EPBM_LIB" | awk '/libasan/ { print $3 }')
check_logistic env LD_PRELOAD="$sanitizer" PYTHONPATH="$modules" $python use/logistic.py -dll_append "$(pkg-config --variable=plugin epbm)" -ts_type epbm
