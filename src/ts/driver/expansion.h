/* What schemes write their steps in. After a failure these functions do nothing, so a scheme need not check. */
#pragma once

#include <epbm.h>
#include <method/weights.h>

typedef enum {
  ACCURACY_SOLUTION, /* of a value that the solution is made of */
  ACCURACY_STAGE     /* of a value that only F is evaluated at, where errors count much less */
} Accuracy;

typedef struct {
  Vec              anchor; /* borrowed */
  PetscObjectState anchorState;
  PetscInt         anchorStamp; /* changes with the anchor and with J, and so outdates remainders */

  Vec       origin; /* borrowed */
  PetscInt  nterms;
  Vec       terms[MAX_POINTS];
  PetscReal unit;
  PetscBool polynomial; /* J = 0 */
  PetscReal tightening; /* the tolerance of a solution is divided by 1 plus this */
} Expansion;

PETSC_INTERN void           ExpansionForgetAnchor(TS ts);
PETSC_INTERN PetscErrorCode ExpansionLinearizeAtStage(TS ts, PetscReal t, Vec y, Vec F);
PETSC_INTERN PetscErrorCode ExpansionAnchor(TS ts, PetscReal t, Vec y);
PETSC_INTERN PetscErrorCode ExpansionRemainder(TS ts, Vec y, Vec F, Vec N);
PETSC_INTERN PetscErrorCode ExpansionPose(TS ts, Vec origin, PetscInt n, const Vec N[], PetscInt nterms, const PetscScalar weights[], PetscReal unit, Vec terms[]);
PETSC_INTERN PetscErrorCode ExpansionQuadrature(TS ts, PetscInt n, const PetscScalar x[], const Vec F[], PetscReal unit, PetscScalar s, Vec y);
PETSC_INTERN PetscErrorCode ExpansionEvaluate(TS ts, Accuracy accuracy, PetscInt n, const PetscScalar s[], Vec y[]);
PETSC_INTERN PetscErrorCode ExpansionSolutionsAt(TS ts, PetscInt n, const PetscScalar s[], Vec y[]);
PETSC_INTERN void           ExpansionTighten(TS ts, PetscReal tightening);
