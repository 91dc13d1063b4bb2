/* The one place that says where J comes from */
#include <problem/jacobian/choose.h>

/* What the options of the SNES ask for */
typedef enum { ASKED_NOTHING, ASKED_DIFFERENCES, ASKED_COLORING, ASKED_MATRIX_FREE } Asked;

static PetscErrorCode GetAsked(TS ts, const Posed *posed, Asked *asked)
{
  PetscErrorCode (*jacobian)(SNES, Vec, Mat, Mat, void *);
  PetscBool matrixFree, matrixFreeOperator;
  SNES      snes;

  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetUseMatrixFree(snes, &matrixFreeOperator, &matrixFree));
  PetscCall(SNESGetJacobian(snes, NULL, NULL, &jacobian, NULL));
  if (matrixFree || matrixFreeOperator) *asked = ASKED_MATRIX_FREE;
  else if (jacobian == SNESComputeJacobianDefaultColor || posed->iJacobian == TSComputeIJacobianDefaultColor) *asked = ASKED_COLORING;
  else *asked = jacobian == SNESComputeJacobianDefault ? ASKED_DIFFERENCES : ASKED_NOTHING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a source, unless it is NULL, and takes its parts from those that are left */
static void Take(Source source, Parts *left, PetscInt *n, Source sources[MAX_SOURCES])
{
  if (!source) return;
  sources[(*n)++] = source;
  *left           = (Parts)(*left & ~source->parts);
}

/* Appends the program's Jacobians for the parts that are left, and takes those from them */
PetscErrorCode ChooseGiven(Point *point, PetscBool copiedOnly, Parts *left, PetscInt *n, Source sources[MAX_SOURCES])
{
  Source source = NULL;
  Posed  posed;

  PetscFunctionBegin;
  PetscCall(GetPosed(point->callbacks->ts, &posed));
  /* These two helpers mean that the IFunction is only a mass matrix, which a shift of 0 would ruin */
  if (posed.iFunction == TSComputeIFunctionLinear || posed.iJacobian == TSComputeIJacobianConstant) *left = (Parts)(*left & ~PARTS_IMPLICIT);
  for (Parts part = PARTS_IMPLICIT; part <= PARTS_EXPLICIT; part++) {
    if (!(*left & part)) continue;
    PetscCall(SourceCreateGiven(point, part, source, copiedOnly, &source));
    Take(source, left, n, sources);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sources that together cover the parts: each kind in turn takes what it can of what is left */
PetscErrorCode ChooseSources(Point *point, Parts parts, const Experience *experience, PetscInt *n, Source sources[MAX_SOURCES])
{
  const StencilUse stencil = experience->ruledOut[SOURCE_STENCIL] ? STENCIL_NEVER : point->needs.stencil;
  Source           source  = NULL;
  Parts            left    = parts;
  Posed            posed;
  Asked            asked = ASKED_NOTHING;

  PetscFunctionBegin;
  *n = 0;
  PetscCall(GetPosed(point->callbacks->ts, &posed));
  PetscCall(GetAsked(point->callbacks->ts, &posed, &asked));
  if (asked == ASKED_NOTHING && !experience->ruledOut[SOURCE_GIVEN]) {
    if (stencil == STENCIL_PREFERRED) PetscCall(SourceCreateStencil(point, left, PETSC_TRUE, &source));
    Take(source, &left, n, sources);
    PetscCall(ChooseGiven(point, experience->overwritten, &left, n, sources));
  }
  if (!left) PetscFunctionReturn(PETSC_SUCCESS);
  source = NULL;
  if (asked != ASKED_MATRIX_FREE && stencil != STENCIL_NEVER) PetscCall(SourceCreateStencil(point, left, PETSC_FALSE, &source));
  if (asked != ASKED_MATRIX_FREE && !source && !experience->ruledOut[SOURCE_COLORING])
    PetscCall(experience->pattern ? SourceCreateColoringLike(point, left, experience->pattern, &source)
                                  : SourceCreateColoring(point, left, asked == ASKED_COLORING ? PETSC_TRUE : PETSC_FALSE, &source));
  /* For a DAE nothing is better, so this is never ruled out */
  if (!source) PetscCall(SourceCreateColumns(point, left, &source));
  if (!source) PetscCall(SourceCreateMatrixFree(point, left, &source));
  Take(source, &left, n, sources);
  PetscFunctionReturn(PETSC_SUCCESS);
}
