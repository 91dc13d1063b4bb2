#!/bin/sh
# pip installs the source archive
# shellcheck source=support/common.sh
. "$TOP/tests/binding/support/common.sh"

[ "$SCALAR" = real ] || skip "pip-git.sh does this for complex scalars"
make_in_checkout dist BUILD="$PWD"
check_pip_installs epbm-*.tar.gz
