#!/bin/sh
# The library exports what its headers declare and PETSc's loading hook, and nothing else
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

{
  find "$TOP/include" -name '*.h' -exec sed -n 's/^EPBM_EXTERN[^(;[]*[ *]\([A-Za-z_0-9][A-Za-z_0-9]*\) *[(;[].*/\1/p' {} +
  echo PetscDLLibraryRegister_epbm
} | sort -u >declared
nm -D --defined-only "$EPBM_LIB" | awk '$3 !~ /^__odr_asan/ { print $3 }' | sort -u >exported
diff declared exported || fail "the symbols declared (<) and exported (>) differ"
