#!/bin/sh
# The manual's commands run, its links and options exist, its C and Fortran are from tested programs, and its manual pages are those of the source
# shellcheck source=../install/support/common.sh
. "$TOP/tests/install/support/common.sh"

"$TOP/share/scripts/manual-pages.py" "$TOP" >functions.md
diff "$TOP/docs/functions.md" functions.md || fail 'run "make manual"'
build_host
python3 "$TOP/tests/manual/pages.py" text
