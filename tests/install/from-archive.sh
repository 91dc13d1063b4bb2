#!/bin/sh
# What is installed from the source archive works after the sources are gone
# shellcheck source=support/common.sh
. "$TOP/tests/install/support/common.sh"

make_in_checkout dist BUILD="$scratch"
tar -xf epbm-*.tar.gz
check_adr_outlives "$scratch"/epbm-*/
