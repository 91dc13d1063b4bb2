/* A refusal names another form of the problem, and that form is solved */
// RUN: ranks=1,2
// RUN: -no_jacobian
#include "ts/small.h"

#define END 2.0

/* (1 + u^2) u' = -u, so that log u + u^2 / 2 falls like t */
static PetscErrorCode Unmixed(TS ts, PetscReal t, Vec u, Vec rate, Vec F, void *context)
{
  PetscReal x[1] = {0}, v[1] = {0};

  PetscFunctionBeginUser;
  PetscCall(GatherReals(u, x));
  PetscCall(GatherReals(rate, v));
  PetscCall(ScatterReals((PetscReal[]){(1 + x[0] * x[0]) * v[0] + x[0]}, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static SmallSlope Divided(const void *context, PetscReal t, const PetscReal u[])
{
  const PetscReal mass = 1 + u[0] * u[0];

  return (SmallSlope){{-u[0] / mass}, {{(mass - 2) / (mass * mass)}}};
}

static SmallSlope Mixed(const void *context, PetscReal t, const PetscReal u[])
{
  const PetscReal mass = 1 + u[0] * u[0];

  return (SmallSlope){{u[1], mass * u[1] + u[0]}, {{0, 1}, {2 * u[0] * u[1] + 1, mass}}};
}

/* u' = -u + (cos t, 0, 0) + b p and b . u + penalty p = 0, with b = (1, 2, 2) / 3 for the divergence */
static SmallSlope Flow(const void *penalty, PetscReal t, const PetscReal u[])
{
  const PetscReal b[]   = {1.0 / 3, 2.0 / 3, 2.0 / 3};
  SmallSlope      slope = {{PetscCosReal(t), 0, 0, *(const PetscReal *)penalty * u[3]}, {{0}}};

  slope.jacobian[3][3] = *(const PetscReal *)penalty;
  for (PetscInt i = 0; i < 3; i++) {
    slope.f[i] += b[i] * u[3] - u[i];
    slope.f[3] += b[i] * u[i];
    slope.jacobian[i][i] = -1;
    slope.jacobian[i][3] = slope.jacobian[3][i] = b[i];
  }
  return slope;
}

static PetscErrorCode CheckRefusal(Small *small, const char advice[])
{
  Caught caught;

  PetscFunctionBeginUser;
  Catch(TSSolve(small->ts, small->u), &caught);
  PetscCall(CheckCaught(&caught, advice));
  PetscCall(SmallDestroy(small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Test(Stepping stepping)
{
  const PetscReal penalties[] = {0, 1e-8}, driven = (PetscCosReal(END) + PetscSinReal(END) - PetscExpReal(-END)) / 2;
  const Small     forms[] = {{1, Divided, .mass = {1}, .initial = {2}}, {2, Mixed, .mass = {1}, .initial = {2}}};
  Small           small   = {1, Divided, .mass = {1}, .initial = {2}, .noJacobian = PETSC_TRUE};
  PetscReal       u[2]    = {0};

  PetscFunctionBeginUser;
  PetscCall(SmallCreate(&small, END, 1e-8));
  PetscCall(TSSetIFunction(small.ts, NULL, Unmixed, NULL));
  PetscCall(CheckRefusal(&small, "divide by M; or pose u' = v and 0 = M v - F"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(forms); k++) {
    small = forms[k];
    PetscCall(SmallCreate(&small, END, 1e-8));
    PetscCall(SolveToEnd(small.ts, small.u));
    PetscCall(GatherReals(small.u, u));
    CheckClose(PetscLogReal(u[0] / 2) + u[0] * u[0] / 2 - 2, -END, 1e-6);
    PetscCall(SmallDestroy(&small));
  }

  small = (Small){4, Flow, &penalties[0], .mass = {1, 1, 1}};
  PetscCall(SmallCreate(&small, END, 1e-6));
  PetscCall(CheckRefusal(&small, "div u + 1e-8 p = 0"));
  small = (Small){4, Flow, &penalties[1], .mass = {1, 1, 1}};
  PetscCall(SmallCreate(&small, END, 1e-6));
  PetscCall(SolveToEnd(small.ts, small.u));
  PetscCall(SmallCheck(&small, (PetscReal[SMALL_SIZE]){8 * driven / 9, -2 * driven / 9, -2 * driven / 9, -PetscCosReal(END) / 3}, 2e-5));
  PetscCall(SmallDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunTest(argc, argv, Test, STEPPING_ADAPTIVE);
}
