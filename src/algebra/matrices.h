/* Small services for matrices of any origin */
#pragma once

#include <sys/compat.h>
#include <petscmat.h>

PETSC_INTERN PetscErrorCode MatIsAIJ(Mat A, PetscBool *aij);
PETSC_INTERN PetscErrorCode MatHasRows(Mat A, PetscBool *has);
PETSC_INTERN PetscErrorCode MatIsStored(Mat A, PetscBool *stored);
PETSC_INTERN PetscErrorCode MatCopyToAIJ(Mat A, Mat *aij);
PETSC_INTERN PetscErrorCode MatCreateProductShell(Vec model, PetscErrorCode (*multiply)(Mat, Vec, Vec), void *context, Mat *shell);
PETSC_INTERN PetscErrorCode MatAccumulate(Mat *sum, PetscScalar factor, Mat A, PetscObjectState *pattern);
PETSC_INTERN PetscErrorCode VecSetNotFinite(Vec v);
PETSC_INTERN PetscErrorCode VecCreateProbe(Vec model, Vec *probe);
PETSC_INTERN PetscErrorCode VecSetRandomSigned(Vec v, PetscInt draw);
PETSC_INTERN PetscErrorCode VecAgreesInNorm(Vec v, Vec reference, PetscReal tolerance, PetscBool *agree);

/* In columns.c */
PETSC_INTERN PetscErrorCode MatCreateDiagonalAIJ(Vec diagonal, Mat *A);
PETSC_INTERN PetscErrorCode MatAssembleByColumns(PetscErrorCode (*image)(void *, Vec, Vec), void *context, Vec model, PetscInt mostEntries, Mat *A);
PETSC_INTERN PetscErrorCode MatCreateSymmetricPattern(Mat pattern, Mat *A);
PETSC_INTERN PetscErrorCode MatColorPattern(Mat *pattern, MatColoringType type, ISColoring *colors);
PETSC_INTERN PetscErrorCode MatCreateUnitDifferences(Mat A, ISColoring colors, PetscErrorCode (*image)(void *, Vec, Vec, void *), MatFDColoring *differences);
PETSC_INTERN PetscErrorCode MatAssembleByProducts(Mat shell, Mat pattern, Vec model, Mat *A);

/* In inherit.c */
PETSC_INTERN PetscErrorCode MatInherit(Mat from, Mat to);
PETSC_INTERN PetscErrorCode MatInheritStructure(Mat from, Vec scale, Mat to);

/* A matrix that cannot be done without is assembled column by column up to this size, where that takes a fraction of a second */
#define MOST_COLUMNS 2000

/* Tells rounding, however much a solve has amplified it, from a wrong result */
#define ROUGHLY_EQUAL PetscPowReal(PETSC_MACHINE_EPSILON, (PetscReal)0.25)

/* The pattern of a term that MatAccumulate() has not seen yet */
#define PATTERN_UNSEEN ((PetscObjectState)-1)
