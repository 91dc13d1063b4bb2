#!/bin/sh
# A library loaded into another release of PETSc says so and stops
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

build_host
./host -dll_append "$EPBM_LIB" -ts_type epbm || fail "the release that the library was built for is refused"
build_host -DCLAIM_NEXT_RELEASE -rdynamic
check_host_refuses "$EPBM_LIB"
