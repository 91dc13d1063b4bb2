/* What has no constant mass matrix or is of another kind is refused, with the cause and a type that can do it */
// RUN: ranks=1,2
#include "problem/manufactured.h"

typedef PetscErrorCode (*Change)(Manufactured *);

static PetscErrorCode Solve(Manufactured *model, Change change)
{
  PetscFunctionBeginUser;
  PetscCall(TSSetApplicationContext(model->ts, model));
  PetscCall(TSSetMaxTime(model->ts, 1));
  if (change) PetscCall(change(model));
  PetscCall(TSSolve(model->ts, model->u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefused(Form form, PetscInt n, Change change, const char cause[], const char remedy[])
{
  Caught       caught;
  Manufactured model;

  PetscFunctionBeginUser;
  form.stiffness = 10;
  PetscCall(ManufacturedCreate(form, n, &model));
  Catch(Solve(&model, change), &caught);
  PetscCall(CheckCaught(&caught, cause));
  PetscCall(CheckCaught(&caught, remedy));
  CheckTrue(caught.code == PETSC_ERR_SUP);
  PetscCall(ManufacturedDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOfTime(TS ts, PetscReal t, Vec u, Vec velocity, Vec F, void *side)
{
  ((Side *)side)->model->massFactor = 1 + t / 1000;
  return IFunction(ts, t, u, velocity, F, side);
}

static PetscErrorCode MassOfSolution(TS ts, PetscReal t, Vec u, Vec velocity, Vec F, void *side)
{
  PetscFunctionBeginUser;
  PetscCall(VecNorm(u, NORM_2, &((Side *)side)->model->massFactor));
  PetscCall(IFunction(ts, t, u, velocity, F, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassOfVelocity(TS ts, PetscReal t, Vec u, Vec velocity, Vec F, void *side)
{
  PetscReal speed;

  PetscFunctionBeginUser;
  PetscCall(VecNorm(velocity, NORM_2, &speed));
  ((Side *)side)->model->massFactor = 1 + speed;
  PetscCall(IFunction(ts, t, u, velocity, F, side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DependOnTime(Manufactured *model)
{
  return TSSetIFunction(model->ts, NULL, MassOfTime, &model->implicit);
}

static PetscErrorCode DependOnSolution(Manufactured *model)
{
  return TSSetIFunction(model->ts, NULL, MassOfSolution, &model->implicit);
}

static PetscErrorCode DependOnVelocity(Manufactured *model)
{
  return TSSetIFunction(model->ts, NULL, MassOfVelocity, &model->implicit);
}

static PetscErrorCode DoubleMassLater(TS ts)
{
  Manufactured *model;
  PetscReal     t;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &model));
  PetscCall(TSGetTime(ts, &t));
  if (t > 0.3) model->massFactor = 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SwitchAfterStep(Manufactured *model)
{
  return TSSetPostStep(model->ts, DoubleMassLater);
}

static PetscErrorCode Halfway(TS ts, PetscReal t, Vec u, EventValue value[], void *unused)
{
  value[0] = t - 0.5;
  return PETSC_SUCCESS;
}

static PetscErrorCode DoubleMass(TS ts, PetscInt count, PetscInt events[], PetscReal t, Vec u, PetscBool forward, void *model)
{
  ((Manufactured *)model)->massFactor = 2;
  return PETSC_SUCCESS;
}

static PetscErrorCode SwitchAtEvent(Manufactured *model)
{
  return TSSetEventHandler(model->ts, 1, (PetscInt[]){0}, (PetscBool[]){PETSC_FALSE}, Halfway, DoubleMass, model);
}

static PetscErrorCode Oscillator(TS ts, PetscReal t, Vec u, Vec velocity, Vec acceleration, Vec F, void *unused)
{
  return VecWAXPY(F, 1, u, acceleration);
}

static PetscErrorCode MakeSecondOrder(Manufactured *model)
{
  return TSSetI2Function(model->ts, NULL, Oscillator, NULL);
}

static PetscErrorCode Square(TS ts, Vec u, Vec conserved, void *unused)
{
  return VecPointwiseMult(conserved, u, u);
}

static PetscErrorCode MakeTransient(Manufactured *model)
{
  return TSSetTransientVariable(model->ts, Square, NULL);
}

static PetscErrorCode Bound(Manufactured *model)
{
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(TSSetSolution(model->ts, model->u));
  PetscCall(TSGetSNES(model->ts, &snes));
  PetscCall(SNESSetType(snes, SNESVINEWTONRSLS));
  PetscCall(TSVISetVariableBounds(model->ts, model->b, model->a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RemoveMass(Manufactured *model)
{
  model->massFactor = 0;
  return PETSC_SUCCESS;
}

static const Form singular[] = {
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = ZERO_ROW},
  {.sides = IMPLICIT_ONLY, .mass = EQUAL_ROWS},
};

static const Form regular[] = {
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX},
  {.sides = IMEX, .mass = DIAGONAL},
  {.sides = IMPLICIT_ONLY, .iJacobian = OWN_MATRIX, .mass = CONSISTENT},
};

int main(int argc, char **argv)
{
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  FOR_EACH(k, singular)
  {
    Form form = singular[k];

    PetscCall(CheckRefused(form, SMALL, RemoveMass, "ignores u'", "SNES"));
    PetscCall(CheckRefused(form, SMALL, DependOnTime, "needs a constant mass matrix, but this one changes", "-ts_type bdf"));
    form.options = "-ts_exp_partitioned";
    PetscCall(CheckRefused(form, SMALL, NULL, "DAE", "-ts_exp_partitioned 0"));
    form.options = "-phi_type dense";
    PetscCall(CheckRefused(form, SMALL, NULL, "DAE", "-phi_type rational"));
  }
  FOR_EACH(k, regular)
  {
    const Change changes[] = {DependOnTime, DependOnSolution, SwitchAfterStep, SwitchAtEvent};

    FOR_EACH(j, changes) PetscCall(CheckRefused(regular[k], SMALL, changes[j], "needs a constant mass matrix, but this one changes", "-ts_type bdf"));
    PetscCall(CheckRefused(regular[k], SMALL, DependOnVelocity, "not linear in u'", "-ts_type bdf"));
  }
  PetscCall(CheckRefused(regular[0], SMALL, MakeSecondOrder, "second-order", "call TS2SetSolution()"));
  PetscCall(CheckRefused(regular[0], SMALL, MakeTransient, "transient variables", "-ts_type bdf"));
  PetscCall(CheckRefused(regular[0], SMALL, Bound, "variable bounds", "-ts_type beuler"));
  PetscCall(PetscFinalize());
  return 0;
}
