/* A user's type is chosen by its name, and gets the problem in the form that the private header describes */
// RUN: ranks=1,2 prints="type: taylor" prints="terms=40" -phi_type taylor -phi_view
#include "phi/phi-trial.h"
#include <epbm/private/phiimpl.h>

#define TERMS 40

static PetscInt destroyed;

/* The series x(sigma) = sum_j c_j sigma^j, where c_0 = u_0 and j c_j = ray A c_(j-1) + weight_j u_j */
static PetscErrorCode Evaluate(PhiSolver phi, PetscInt n, const PetscReal sigma[], Vec base, Vec w[])
{
  Vec coefficient, product;

  PetscFunctionBeginUser;
  CheckTrue(!base);
  PetscCall(MatCreateVecs(phi->A, &coefficient, &product));
  PetscCall(VecCopy(phi->u[0], coefficient));
  for (PetscInt i = 0; i < n; i++) {
    CheckTrue(sigma[i] > 0 && (i == 0 || sigma[i] >= sigma[i - 1]));
    PetscCall(VecCopy(coefficient, w[i]));
  }
  for (PetscInt j = 1; j < TERMS; j++) {
    PetscCall(MatMult(phi->A, coefficient, product));
    PetscCall(VecAXPBY(coefficient, phi->ray / (PetscReal)j, 0, product));
    if (j <= phi->p) PetscCall(VecAXPY(coefficient, phi->weight[j] / (PetscReal)j, phi->u[j]));
    for (PetscInt i = 0; i < n; i++) PetscCall(VecAXPY(w[i], PetscPowRealInt(sigma[i], j), coefficient));
  }
  phi->substeps++;
  PetscCall(PhiSolverMonitor(phi, sigma[n - 1], TERMS, 0));
  PetscCall(VecDestroy(&coefficient));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(PhiSolver phi, PetscViewer viewer)
{
  return PetscViewerASCIIPrintf(viewer, "  terms=%d\n", TERMS);
}

static PetscErrorCode Destroy(PhiSolver phi)
{
  destroyed++;
  return PETSC_SUCCESS;
}

static PetscErrorCode Create(PhiSolver phi)
{
  phi->ops->evaluate = Evaluate;
  phi->ops->view     = View;
  phi->ops->destroy  = Destroy;
  return PETSC_SUCCESS;
}

static PetscErrorCode Test(const Method *method)
{
  PhiTrial trial;
  Counts   counts;

  PetscFunctionBeginUser;
  PetscCall(PhiSolverRegister("taylor", Create));
  PetscCall(PhiTrialCreate(FORMULA(VaryingBands, 25, 0.3), method, &trial));
  PetscCall(PhiTrialSetRandom(&trial, 4));
  PetscCall(PhiTrialExpect(&trial, 4, (PetscReal[]){1.5, -0.7, 0.2, 0}));
  PetscCall(PhiSolverSetFromOptions(trial.phi));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialGetCounts(&trial, &counts));
  CheckTrue(counts.substeps == 2 && counts.products == 0);
  PetscCall(PhiSolverSetType(trial.phi, PHISOLVERKIOPS));
  PetscCall(PhiTrialSolveAndCheck(&trial));
  PetscCall(PhiTrialDestroy(&trial));
  CheckTrue(destroyed == 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return RunMethods(argc, argv, Test, 1);
}
