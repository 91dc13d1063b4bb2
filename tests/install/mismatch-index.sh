#!/bin/sh
# A library built for the other index size says so and stops
# slow
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

# shellcheck disable=SC2086
if echo '#include <petscconf.h>' | $CC $PETSC_CFLAGS -dM -E -x c - | grep -qw PETSC_USE_64BIT_INDICES; then
  check_host_refuses_kind real
else
  check_host_refuses_kind int64
fi
