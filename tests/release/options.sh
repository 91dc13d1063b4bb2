#!/bin/sh
# Every option of each release is still declared, with the names that it took
# shellcheck source=support/common.sh
. "$TOP/tests/release/support/common.sh"

check() {
  build program

  last=
  grep -v '^#' "$release/options.txt" | sort | while IFS=: read -r command entry; do
    if [ "$command" != "$last" ]; then
      PATH=$PWD:$BUILD/bin:$PATH $command -help >output 2>&1 </dev/null || fail "$command -help failed: $(tail -n 30 output)"
      last=$command
    fi
    # shellcheck disable=SC2086
    set -- $entry
    option=$1
    shift
    grep -E -- "^ *${option}[ :]" output >lines || fail "$command no longer has $option"
    for name in "$@"; do
      sed 's/.* of)//' lines | grep -qiw -- "$name" || fail "$option no longer takes $name"
    done
  done
}

for_each_release check
