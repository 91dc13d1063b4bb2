#!/bin/sh
# pip installs from a git URL
# slow
# shellcheck source=support/common.sh
. "$TOP/tests/binding/support/common.sh"

git -C "$TOP" rev-parse HEAD >/dev/null 2>&1 || skip "this is no git checkout"
check_pip_installs "git+file://$TOP"
