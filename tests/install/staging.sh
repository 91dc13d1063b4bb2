#!/bin/sh
# DESTDIR receives a whole installation and leaves no trace in it, and uninstall removes just that
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

stage="$scratch/stage area"
root=$stage$scratch/final
mkdir -p "$root/lib"
touch "$root/lib/libother.so"
make_in_checkout install DESTDIR="$stage" prefix="$scratch/final"

[ ! -e final ] || fail "install wrote outside DESTDIR"
diff -r -x epbm.mod "$TOP/include" "$root/include" || fail "the installed headers differ"
if grep -rlF "$stage" "$stage"; then fail "these files name DESTDIR"; fi
[ -z "$(find "$stage" -lname '/*')" ] || fail "a link is absolute"

export PKG_CONFIG_PATH="$root/lib/pkgconfig"
[ "$(pkg-config --dont-define-prefix --variable=plugin epbm)" = "$scratch/final/lib/libepbm.so" ] || fail "epbm.pc does not lead to the prefix"
soname=$(objdump -p "$EPBM_LIB" | awk '$1 == "SONAME" { print $2 }')
for name in libepbm.so "$soname" "libepbm.so.$(pkg-config --modversion epbm)"; do
  cmp "$EPBM_LIB" "$root/lib/$name" || fail "$name is not the library"
done

# Whichever PETSc the system prefers, epbm.pc must name that of the build and no other
libraries() { tr ' ' '\n' | grep -E '^-l(petsc|slepc)' | sort -u; }
[ "$(pkg-config --libs epbm | libraries)" = "$(echo "$PETSC_LIBS" | libraries)" ] || fail "epbm.pc gives $(pkg-config --libs epbm)"

make_in_checkout uninstall DESTDIR="$stage" prefix="$scratch/final"
left=$(find "$stage" ! -type d -o -name epbm)
[ "$left" = "$root/lib/libother.so" ] || fail "uninstall left: $left"
