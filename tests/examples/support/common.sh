# shellcheck shell=sh
# What the tests of the examples share; they set program
set -eu
program=

fail() {
  echo "$program $options: $1"
  cat output
  exit 1
}

# run RANKS OPTION...
run() {
  launcher=
  [ "$1" = 1 ] || launcher="$MPIEXEC -n $1"
  shift
  options=$*
  $launcher "$BUILD/bin/$program" "$@" -malloc_dump >output 2>&1
}

solve() {
  run "$@" || fail "failed"
  if grep -q '^\[ *[0-9]*\] *[0-9]* bytes' output; then fail "leaked memory"; fi
}

# expect WORD VALUE TOLERANCE: the number that follows the word
expect() {
  awk -v word="$1" -v value="$2" -v tolerance="$3" '
    { for (i = 1; i < NF; i++) if ($i == word && $(i + 1) ~ /^-?[0-9]/) good = ($(i + 1) - value)^2 <= tolerance^2 }
    END { exit !good }' output || fail "$1 is not within $3 of $2"
}

# expect_near WORD VALUE FRACTION
expect_near() {
  expect "$1" "$2" "$(awk -v value="$2" -v fraction="$3" 'BEGIN { print value * fraction }')"
}
