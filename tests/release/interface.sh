#!/bin/sh
# The headers declare, and the library exports under its old soname, all that each release did
# shellcheck source=support/common.sh
. "$TOP/tests/release/support/common.sh"

check() {
  build interface
  ./interface || fail "the name of a type has changed"

  nm -D --defined-only "$EPBM_LIB" | awk '{ print $3 }' >exported
  if grep -vxFf exported "$release/symbols.txt"; then fail "these symbols are no longer exported"; fi

  soname=$(objdump -p "$EPBM_LIB" | awk '$1 == "SONAME" { print $2 }')
  [ "$soname" = libepbm.so.0.1 ] || fail "the soname is $soname"
  cmp "$EPBM_LIB" "$BUILD/lib/$soname" || fail "$soname is not the library"
}

for_each_release check
