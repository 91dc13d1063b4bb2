#include <algebra/matrices.h>
#include <problem/derivatives/tangent.h>

struct _n_Tangent {
  Problem   problem;
  Jacobian  jacobian;
  PetscBool transposed;
  PetscReal accuracy;
  Mat       M;
};

PetscErrorCode TangentCreate(Problem problem, Vec model, PetscBool transposed, PetscReal accuracy, Tangent *tangent)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(tangent));
  **tangent = (struct _n_Tangent){.problem = problem, .transposed = transposed, .accuracy = accuracy};
  PetscCall(JacobianCreate(ProblemCallbacks(problem), ProblemMass(problem), &(*tangent)->jacobian));
  PetscCall(JacobianSetUp((*tangent)->jacobian, PETSC_FALSE, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentDestroy(Tangent *tangent)
{
  PetscFunctionBegin;
  if (!*tangent) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(JacobianDestroy(&(*tangent)->jacobian));
  PetscCall(MatDestroy(&(*tangent)->M));
  PetscCall(PetscFree(*tangent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentView(Tangent tangent, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(JacobianView(tangent->jacobian, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentMove(Tangent tangent, PetscReal t, Vec u, PetscBool check)
{
  PetscFunctionBegin;
  PetscCall(CallbacksPreStage(ProblemCallbacks(tangent->problem), t));
  PetscCall(JacobianUpdate(tangent->jacobian, t, u, &(JacobianNeeds){1, tangent->accuracy, STENCIL_NEVER}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentMultiply(Tangent tangent, Vec x, Vec y)
{
  const Mat J = JacobianOperator(tangent->jacobian);

  PetscFunctionBegin;
  PetscCall(tangent->transposed ? MatMultTranspose(J, x, y) : MatMult(J, x, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyToAIJ(Tangent tangent, Mat A, Mat *copy)
{
  PetscFunctionBegin;
  PetscCall(MatCopyToAIJ(A, copy));
  if (tangent->transposed) PetscCall(MatTranspose(*copy, MAT_INPLACE_MATRIX, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentFreeze(Tangent tangent, Mat *A)
{
  Mat copy = NULL;

  PetscFunctionBegin;
  PetscCall(CopyToAIJ(tangent, JacobianOperator(tangent->jacobian), *A ? &copy : A));
  if (copy) PetscCall(MatHeaderReplace(*A, &copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TangentGetMass(Tangent tangent, Mat *M)
{
  const Mat mass = MassMatrix(ProblemMass(tangent->problem));

  PetscFunctionBegin;
  if (mass && !tangent->M) PetscCall(CopyToAIJ(tangent, mass, &tangent->M));
  *M = tangent->M;
  PetscFunctionReturn(PETSC_SUCCESS);
}
