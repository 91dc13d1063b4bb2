#!/bin/sh
# The program written against each release builds without a warning and gets its answers
# shellcheck source=support/common.sh
. "$TOP/tests/release/support/common.sh"

check() {
  build program
  ./program || fail "it fails on one rank"
  # shellcheck disable=SC2086
  $MPIEXEC -n 2 ./program || fail "it fails on two ranks"
}

for_each_release check
