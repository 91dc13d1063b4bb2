# shellcheck shell=sh
# What the tests of installing share. They run in an empty directory.
set -eu
unset DESTDIR PREFIX prefix includedir libdir PETSC_KIND PETSC_DIR PETSC_ARCH SLEPC_DIR PKG_CONFIG_PATH
scratch=$PWD

fail() {
  echo "$*"
  exit 1
}

skip() {
  echo "$*"
  exit 77
}

# Runs make in the checkout for the PETSc under test, leaving the library as it is
make_in_checkout() {
  make -C "$TOP" --old-file="$EPBM_LIB" BUILD="$BUILD" PKG_CONFIG_PATH="$PETSC_PC_PATH" "$@"
}

# From here on pkg-config is told of the prefix and of nothing else
install_with_use_examples() {
  make_in_checkout install prefix="$scratch/prefix"
  export PKG_CONFIG_PATH="$scratch/prefix/lib/pkgconfig"
  cp -R "$TOP/examples/use" use
}

# Runs a command, which must print the closed form of u' = u (1 - u), u(0) = 0.1, at t = 2
check_logistic() {
  "$@" >output || fail "$* failed: $(cat output)"
  awk '/^epbm: u\(2\) = / { found = ($NF - 1 / (1 + 9 * exp(-2)))^2 < 1e-14 } END { exit !found }' output || fail "$* printed: $(cat output)"
}

# Builds and installs the source tree in the given directory, deletes it, and then builds and runs ADR
check_adr_outlives() {
  make -C "$1" install BUILD=build CFLAGS=-O0 PKG_CONFIG_PATH="$PETSC_PC_PATH" PREFIX="$scratch/prefix"
  cp "$1/examples/adr.c" .
  rm -rf "$1"
  export PKG_CONFIG_PATH="$scratch/prefix/lib/pkgconfig"
  # shellcheck disable=SC2046
  $(pkg-config --variable=ccompiler epbm) -o adr adr.c $(pkg-config --cflags --libs epbm)
  ldd adr | grep -qF "$scratch/prefix/lib/libepbm.so" || fail "adr does not use the installed library: $(ldd adr)"
  ./adr -da_grid_x 16 -da_grid_y 16 -ts_type epbm -ts_view >output || fail "adr failed: $(cat output)"
  grep -q 'type: epbm' output || fail "adr did not use epbm: $(cat output)"
}

# Builds ./host, a program that knows PETSc alone, with any further compiler flags
# shellcheck disable=SC2120
build_host() {
  # shellcheck disable=SC2086
  $CC $PETSC_CFLAGS "$@" -o host "$TOP/tests/install/support/host.c" $PETSC_LIBS
}

check_host_refuses() {
  if ./host -dll_append "$1" -ts_type epbm >output 2>&1; then fail "$1 was accepted"; fi
  grep -q 'was built for' output || fail "$1 was refused without the reason: $(cat output)"
  if grep -q 'Caught signal' output; then fail "$1 crashed its host: $(cat output)"; fi
}

# Builds the library for Debian's PETSc of the given kind, and loads it into the PETSc under test
check_host_refuses_kind() {
  other=$("$TOP/share/scripts/find-petsc.sh" "$1") || skip "there is no $1 PETSc"
  make -C "$TOP" library BUILD="$scratch/other" CFLAGS=-O0 PKG_CONFIG_PATH="$other"
  build_host
  check_host_refuses "$scratch/other/lib/libepbm.so"
}
