/* A polynomial block method as data: nodes, and for each output the endpoint and the index sets. Indices count from 0. */
#pragma once

#include <epbm.h>
#include <method/weights.h>

#define MAX_BLOCK (MAX_NODES + 1) /* a method with imaginary nodes may add one for the solution */

/* What the user chooses, in the paper's terms: indices count from 1, and PETSC_DECIDE leaves q or l open */
typedef struct {
  PetscInt       q, l, kappa;
  PetscReal      alpha;
  TSEPBMNodeType nodeType;
  TSEPBMStrategy strategy, iterator;
  PetscInt       nvalues, nendpoints;
  PetscReal      values[MAX_NODES];
  PetscInt       endpoints[MAX_NODES];
} BlockChoice;

/* An output is integrated from the input at endpoint, with the polynomial through the inputs from firstInput on and the outputs from firstOutput up to endOutput */
typedef struct {
  PetscInt endpoint, firstInput, firstOutput, endOutput;
} Recipe;

typedef struct {
  PetscInt    size;         /* q, or q + 1 if node 0 is added */
  PetscScalar c[MAX_BLOCK]; /* node j lies at t_n + c_j h; node 0 is the solution, with c_0 = 0 */
  Recipe      propagator[MAX_BLOCK], iterator[MAX_BLOCK];
  PetscBool   added;              /* the solution is not among the q nodes, so it is added as node 0 and interpolated from them */
  PetscScalar average[MAX_BLOCK]; /* the weights of that interpolation */
  PetscBool   imaginary;
  PetscBool   shared;    /* all outputs have the same recipe, and so one projection */
  const char *fixedStep; /* why the method has no variable-step form, or NULL if it has one */
} BlockMethod;

PETSC_INTERN const char *const TSEPBMNodeTypes[], *const TSEPBMStrategies[];

PETSC_INTERN PetscErrorCode BlockMethodBuild(MPI_Comm comm, const BlockChoice *choice, PetscInt q, BlockMethod *method);
PETSC_INTERN PetscInt       RecipeWeights(Recipe recipe, PetscInt ninputs, const PetscScalar inputs[], const PetscScalar outputs[], PetscScalar weights[]);
PETSC_INTERN void           ChebyshevNodes(PetscInt n, PetscScalar z[]);

static inline BlockChoice BlockChoiceLegendre(PetscInt q)
{
  return (BlockChoice){.q = q, .l = PETSC_DECIDE, .alpha = 2};
}

static inline PetscInt BlockChoiceIndex(const BlockChoice *choice)
{
  if (choice->l != PETSC_DECIDE) return choice->l;
  return choice->nodeType == TS_EPBM_IMAGINARY_B ? 1 : 2;
}

static inline PetscBool RecipeEqual(Recipe a, Recipe b)
{
  return a.endpoint == b.endpoint && a.firstInput == b.firstInput && a.firstOutput == b.firstOutput && a.endOutput == b.endOutput ? PETSC_TRUE : PETSC_FALSE;
}
