#!/bin/sh
# What is installed from a clone works after the clone is gone
# slow
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

{ [ -e "$TOP/.git" ] && git -C "$TOP" rev-parse HEAD; } || skip "this is not a git checkout that git may read"
git clone --quiet "$TOP" clone
check_adr_outlives "$scratch/clone"
