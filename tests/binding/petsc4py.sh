#!/bin/sh
# PhiSolver and the setters work from petsc4py, and the import registers the types in either order
# shellcheck source=support/common.sh
. "$TOP/tests/binding/support/common.sh"

run_python 1 "$TOP/tests/binding/objects.py"
run_python 2 "$TOP/tests/binding/objects.py"

solve='from petsc4py import PETSc; ts = PETSc.TS().create(); ts.setFromOptions(); assert ts.getType() == "epbm"'
run_python 1 -c "import epbm, petsc4py, sys; assert 'petsc4py.PETSc' not in sys.modules; petsc4py.init(sys.argv); $solve" -ts_type epbm
run_python 1 -c "import petsc4py, sys; petsc4py.init(sys.argv); import epbm; $solve" -ts_type epbm
run_python 1 -c "import epbm; from petsc4py import PETSc; PETSc.TS().create().setType('esdc'); print(epbm.__version__)" >output
grep -qxF "$(basename "$(realpath "$EPBM_LIB")" | sed 's/libepbm.so.//')" output || fail "the version is $(cat output)"
