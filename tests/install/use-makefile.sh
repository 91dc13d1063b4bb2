#!/bin/sh
# An outside makefile builds a program from epbm.pc alone
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

install_with_use_examples
make -C use logistic
check_logistic use/logistic
# shellcheck disable=SC2086
check_logistic $MPIEXEC -n 2 use/logistic
