#!/bin/sh
# A library built for the other scalar type says so and stops
# slow
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

if [ "$SCALAR" = real ]; then check_host_refuses_kind complex; else check_host_refuses_kind real; fi
