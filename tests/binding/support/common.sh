# shellcheck shell=sh
# Finds the interpreter whose petsc4py belongs to the PETSc under test
# shellcheck source=../../install/support/common.sh
. "$TOP/tests/install/support/common.sh"

petsc_prefix=$(PKG_CONFIG_PATH=$PETSC_PC_PATH pkg-config --variable=prefix PETSc)
export PYTHONDONTWRITEBYTECODE=1

# Where Debian, conda, and PETSc's --with-petsc4py put it
if [ -d "$petsc_prefix/lib/python3/dist-packages/petsc4py" ]; then
  python=/usr/bin/python3 modules=$petsc_prefix/lib/python3/dist-packages
elif [ -x "$petsc_prefix/bin/python3" ]; then
  python=$petsc_prefix/bin/python3 modules=
else
  python=python3 modules=$petsc_prefix/lib
fi
PYTHONPATH=$modules "$python" -c 'import petsc4py, sys; sys.exit(not petsc4py.__file__.startswith(sys.argv[1]))' "$petsc_prefix" 2>/dev/null ||
  skip "this PETSc has no petsc4py"

# If the library was built with the address sanitizer, that must be loaded before all else, and with it what throws SciPy's C++ exceptions
sanitizer=$(ldd "$EPBM_LIB" | awk '/libasan|libstdc\+\+/ { printf "%s ", $3 }')
case $sanitizer in *libasan*) ;; *) sanitizer= ;; esac

# run_python RANKS ARGUMENT...: with the package of the build
run_python() {
  launcher=
  [ "$1" = 1 ] || launcher="$MPIEXEC -n $1"
  shift
  $launcher env LD_PRELOAD="$sanitizer" PYTHONPATH="$BUILD/python:$modules" "$python" "$@"
}

# Installs what pip is given into a fresh environment, which must then solve ADR as the C example does
check_pip_installs() {
  [ -z "$sanitizer" ] || skip "pip builds without the sanitizers"
  "$python" -m venv --system-site-packages venv
  # Debian's interpreter finds the petsc4py of this PETSc by that variable
  PETSC_DIR=$petsc_prefix CFLAGS=-O0 venv/bin/pip install --quiet --no-index --no-cache-dir "$1"
  cp "$TOP/examples/adr.py" .
  PETSC_DIR=$petsc_prefix venv/bin/python adr.py 40 >output
  "$BUILD/bin/adr" -da_grid_x 40 -da_grid_y 40 -ts_type rk -ts_rtol 1e-11 -ts_atol 1e-11 >>output
  awk '/ mean / { mean[n++] = $NF } END { exit !(n == 2 && (mean[0] - mean[1])^2 < 1e-14) }' output || fail "$(cat output)"
  venv/bin/pip uninstall --quiet --yes epbm
  [ -z "$(find venv -name '*epbm*')" ] || fail "pip has left $(find venv -name '*epbm*')"
}
