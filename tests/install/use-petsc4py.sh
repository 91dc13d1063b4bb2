#!/bin/sh
# A petsc4py script that does not import epbm loads the installed library with -dll_append
# shellcheck source=../binding/support/common.sh
. "$TOP/tests/binding/support/common.sh"

install_with_use_examples
check_logistic run_python 1 use/logistic.py -dll_append "$(pkg-config --variable=plugin epbm)" -ts_type epbm
