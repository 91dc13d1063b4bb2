#!/bin/sh
# The installed Fortran module has every setter and getter of the headers, and its example is right on one rank and on two
# shellcheck source=../install/support/common.sh
. "$TOP/tests/install/support/common.sh"

install_with_use_examples
[ -f prefix/include/epbm.mod ] || skip "this PETSc has no Fortran interface"

# But for those that take a callback, or that a program need not call
sed -n 's/^EPBM_EXTERN PetscErrorCode \([A-Za-z]*\)(.*/\1/p' "$TOP"/include/*.h |
  grep -vx -e PhiSolverRegister -e PhiSolverInitializePackage -e PhiSolverMonitorSet -e TSExpSetThreadSafeFunction -e TSExpComputeStability >declared
nm prefix/lib/libepbmfortran.a | awk '$1 == "U" { print $2 }' >called
[ -s declared ] || fail "no function was found in the headers"
if grep -vxFf called declared; then fail "the module lacks these"; fi

make -C use heat FFLAGS="$CFLAGS"
for launcher in "" "$MPIEXEC -n 2"; do
  $launcher use/heat -malloc_dump >output
  # The sine series of the solution, at the middle
  awk 'BEGIN { pi = atan2(0, -1)
               for (k = 1; k < 100; k += 2) { a = pi * k / 200; rate = (200 * sin(a))^2; w += cos(a) / sin(a) / 50 * sin(100 * a) * (1 - exp(-rate / 10)) / rate } }
       /max w/ && ($NF - w)^2 < 1e-17 { right++ } / bytes / { right = -9 } END { exit right != 2 }' output || fail "heat printed: $(cat output)"
done

cp "$TOP/tests/binding/support/settings.F90" use/heat.F90
make -B -C use heat FFLAGS="$CFLAGS"
use/heat >output || fail "$(cat output)"
grep -q 'type: rational' output || fail "the view is: $(cat output)"
