#!/bin/sh
# EPBM, expm_multiply and phi_multiply agree with SciPy, and treat their input as its users expect
# shellcheck source=support/common.sh
. "$TOP/tests/binding/support/common.sh"

run_python 1 "$TOP/tests/binding/ivp.py"
run_python 1 "$TOP/tests/binding/expm.py"
