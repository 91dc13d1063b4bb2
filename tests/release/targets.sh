#!/bin/sh
# Every make target of each release still has a rule
# shellcheck source=support/common.sh
. "$TOP/tests/release/support/common.sh"

# make prints its rules and runs none. A name that only .PHONY mentions has neither prerequisites nor a recipe.
LC_ALL=C make -C "$TOP" --print-data-base --dry-run BUILD="$PWD/build" PKG_CONFIG_PATH="$PETSC_PC_PATH" help >rules
awk -F: '/^$/ { name = "" } /^[a-z][a-z0-9-]*:( [^=]*)?$/ { name = $1; if ($2 ~ /[^ ]/) print name } /^\t/ && name { print name }' rules >targets

check() {
  if grep -vxFf ../targets "$release/targets.txt"; then fail "these targets are gone"; fi
}

for_each_release check
