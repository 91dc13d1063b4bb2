#!/bin/sh
# The Python blocks of each page run, in their order
# shellcheck source=../binding/support/common.sh
. "$TOP/tests/binding/support/common.sh"

run_python 1 "$TOP/tests/manual/pages.py" python
