#!/bin/sh
# CMake finds the installed library from its prefix alone
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

command -v cmake >/dev/null || skip "there is no cmake"
install_with_use_examples
unset PKG_CONFIG_PATH
mpi_compiler=$CC
unset CC
cmake -S use -B use/build -DCMAKE_PREFIX_PATH="$scratch/prefix" -DMPI_C_COMPILER="$mpi_compiler"
cmake --build use/build
check_logistic use/build/logistic
