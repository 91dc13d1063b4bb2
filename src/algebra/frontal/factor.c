/* The multifrontal solver as a MatSolverType */
#include <algebra/frontal/factor.h>
#include <algebra/frontal/frontal.h>
#include <petsc/private/matimpl.h>

PetscBool MatFactorIsSymmetric_EPBM(Mat F)
{
  return ((Frontal *)F->data)->symmetric;
}

static PetscErrorCode MatSolve_EPBM(Mat F, Vec b, Vec x)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(FrontalSolve((Frontal *)F->data, in, out));
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatLUFactorNumeric_EPBM(Mat F, Mat A, const MatFactorInfo *info)
{
  PetscBool done;

  PetscFunctionBegin;
  PetscCall(FrontalFactor((Frontal *)F->data, A, &done));
  PetscCheck(done || !A->erroriffailure, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT, "A pivot is zero or not finite, and the solver type epbm does not exchange rows");
  F->factorerrortype = done ? MAT_FACTOR_NOERROR : MAT_FACTOR_NUMERIC_ZEROPIVOT;
  F->assembled       = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ordering of the rows serves for the columns too */
static PetscErrorCode MatLUFactorSymbolic_EPBM(Mat F, Mat A, IS rows, IS columns, const MatFactorInfo *info)
{
  Elimination elimination;
  Graph       graph;
  Rows        a;

  PetscFunctionBegin;
  PetscCall(FrontalReset((Frontal *)F->data));
  PetscCall(RowsGet(A, &a, NULL));
  PetscCall(GraphCreate(1, &a, &graph));
  PetscCall(RowsRestore(&a, NULL));
  PetscCall(EliminationCreate(&graph, rows, PETSC_MAX_REAL, &elimination));
  if (graph.n) PetscCall(FrontalAnalyse((Frontal *)F->data, A, &graph, &elimination));
  PetscCall(EliminationDestroy(&elimination));
  PetscCall(GraphDestroy(&graph));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatGetInfo_EPBM(Mat F, MatInfoType type, MatInfo *info)
{
  const Frontal *frontal = (Frontal *)F->data;

  PetscFunctionBegin;
  *info         = (MatInfo){.block_size = 1, .memory = frontal->nfronts ? FrontalBytes(frontal) : 0};
  info->nz_used = info->nz_allocated = (frontal->symmetric ? 1 : 2) * (PetscLogDouble)frontal->nfactors;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatFactorGetSolverType_EPBM(Mat F, MatSolverType *type)
{
  PetscFunctionBegin;
  *type = MATSOLVEREPBM;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_EPBM(Mat F)
{
  PetscFunctionBegin;
  PetscCall(FrontalReset((Frontal *)F->data));
  PetscCall(PetscFree(F->data));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSOLVEREPBM - A multifrontal LU factorisation of a `MATSEQAIJ` matrix, without pivoting; LDL^T if the matrix equals its transpose

  Options Database Key:
. -pc_type lu -pc_factor_mat_solver_type epbm - use it in any `PC`, once the library is loaded

  Level: intermediate

  Note:
  It suits M - gamma A for a dissipative A. It has `MatSolve()` only, and takes no shifts of the pivots.

.seealso: `PHISOLVERRATIONAL`, `PCFactorSetMatSolverType()`
M*/
static PetscErrorCode MatGetFactor_EPBM(Mat A, MatFactorType type, Mat *factor)
{
  Frontal *frontal;
  Mat      F;

  PetscFunctionBegin;
  PetscCall(MatCreate(PetscObjectComm((PetscObject)A), &F));
  PetscCall(MatSetSizes(F, A->rmap->n, A->cmap->n, A->rmap->n, A->cmap->n));
  PetscCall(PetscObjectChangeTypeName((PetscObject)F, MATSOLVEREPBM));
  PetscCall(MatSetUp(F));
  PetscCall(PetscNew(&frontal));
  F->data                  = frontal;
  F->ops->lufactorsymbolic = MatLUFactorSymbolic_EPBM;
  F->ops->lufactornumeric  = MatLUFactorNumeric_EPBM;
  F->ops->solve            = MatSolve_EPBM;
  F->ops->getinfo          = MatGetInfo_EPBM;
  F->ops->destroy          = MatDestroy_EPBM;
  F->factortype            = MAT_FACTOR_LU;
  F->canuseordering        = PETSC_TRUE;
  PetscCall(PetscStrallocpy(MATORDERINGND, (char **)&F->preferredordering[MAT_FACTOR_LU]));
  PetscCall(PetscFree(F->solvertype));
  PetscCall(PetscStrallocpy(MATSOLVEREPBM, &F->solvertype));
  PetscCall(PetscObjectComposeFunction((PetscObject)F, "MatFactorGetSolverType_C", MatFactorGetSolverType_EPBM));
  *factor = F;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSolverTypeRegister_EPBM(void)
{
  PetscFunctionBegin;
  /* PETSc loses its own types if another is registered before them */
  PetscCall(MatInitializePackage());
  PetscCall(MatSolverTypeRegister(MATSOLVEREPBM, MATSEQAIJ, MAT_FACTOR_LU, MatGetFactor_EPBM));
  PetscFunctionReturn(PETSC_SUCCESS);
}
