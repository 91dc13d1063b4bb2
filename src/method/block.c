/* Builds Adams-type block methods as in section 4 of Buvoli, "Exponential Polynomial Block Methods", SIAM J. Sci. Comput. 43(3), 2021 */
#include <method/block.h>
#include <petscdt.h>

#define COINCIDE PETSC_SQRT_MACHINE_EPSILON /* in steps; interpolation through closer nodes would lose half the digits */

const char *const TSEPBMNodeTypes[]  = {"legendre", "chebyshev", "equispaced", "user", "imaginary_a", "imaginary_b", "TSEPBMNodeType", "TS_EPBM_", NULL};
const char *const TSEPBMStrategies[] = {"pmfc", "smfc", "smvc", "TSEPBMStrategy", "TS_EPBM_", NULL};

/* The extrema of T_(n-1), ascending; the sine keeps them symmetric to the bit */
void ChebyshevNodes(PetscInt n, PetscScalar z[])
{
  for (PetscInt j = 0; j < n; j++) z[j] = PetscSinReal(PETSC_PI * (PetscReal)(2 * j - n + 1) / (PetscReal)(2 * n - 2));
}

static void EquispacedNodes(PetscInt n, PetscScalar last, PetscScalar z[])
{
  for (PetscInt j = 0; j < n; j++) z[j] = n > 1 ? last * (PetscReal)(2 * j - n + 1) / (PetscReal)(n - 1) : 0;
}

static PetscErrorCode PlaceNodes(MPI_Comm comm, const BlockChoice *choice, PetscInt q, PetscScalar z[])
{
  PetscReal gauss[MAX_NODES], weights[MAX_NODES];

  PetscFunctionBegin;
  z[0] = choice->nodeType == TS_EPBM_IMAGINARY_B ? 0 : -1;
  switch (choice->nodeType) {
  case TS_EPBM_LEGENDRE:
    PetscCall(PetscDTGaussQuadrature(q - 1, -1, 1, gauss, weights));
    for (PetscInt j = 1; j < q; j++) z[j] = gauss[j - 1];
    break;
  case TS_EPBM_CHEBYSHEV:
    ChebyshevNodes(q, z);
    break;
  case TS_EPBM_EQUISPACED:
    EquispacedNodes(q, 1, z);
    break;
  case TS_EPBM_USER:
    PetscCheck(choice->nvalues == q, comm, PETSC_ERR_ARG_INCOMP, "-ts_epbm_node_type user with %" PetscInt_FMT " nodes needs as many -ts_epbm_node_values, not %" PetscInt_FMT, q,
               choice->nvalues);
    for (PetscInt j = 0; j < q; j++) z[j] = choice->values[j];
    break;
  default:
#if defined(PETSC_USE_COMPLEX)
    EquispacedNodes(choice->nodeType == TS_EPBM_IMAGINARY_B ? q : q - 1, -PETSC_i, z + 1);
#else
    SETERRQ(comm, PETSC_ERR_SUP, "-ts_epbm_node_type %s needs a PETSc with complex scalars; with real ones use legendre, chebyshev or equispaced",
            TSEPBMNodeTypes[choice->nodeType]);
#endif
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Recipe MakeRecipe(TSEPBMStrategy strategy, PetscInt endpoint, PetscInt first, PetscInt j)
{
  const PetscInt next = PetscMax(j, first);

  return (Recipe){endpoint, strategy == TS_EPBM_SMFC ? next : first, first, strategy == TS_EPBM_PMFC ? first : next};
}

static PetscErrorCode CheckPropagator(MPI_Comm comm, const BlockChoice *choice, const BlockMethod *method, PetscInt j)
{
  const Recipe   recipe = method->propagator[j];
  const PetscInt shown  = method->added ? 0 : 1;

  PetscFunctionBegin;
  PetscCheck(PetscRealPart(1 + method->c[j] - method->c[recipe.endpoint]) > -COINCIDE, comm, PETSC_ERR_ARG_INCOMP,
             "With -ts_epbm_alpha %g, output %" PetscInt_FMT " lies before its endpoint, node %" PetscInt_FMT
             ", and a stiff problem cannot be integrated backwards: raise alpha or choose earlier -ts_epbm_endpoints",
             (double)choice->alpha, j + shown, recipe.endpoint + shown);
  for (PetscInt in = recipe.firstInput; in < method->size; in++)
    for (PetscInt out = recipe.firstOutput; out < recipe.endOutput; out++)
      PetscCheck(PetscAbsScalar(1 + method->c[out] - method->c[in]) > COINCIDE, comm, PETSC_ERR_ARG_INCOMP,
                 "With -ts_epbm_strategy %s and -ts_epbm_alpha %g, input node %" PetscInt_FMT " and output node %" PetscInt_FMT
                 " coincide: change alpha or raise -ts_epbm_strategy_index",
                 TSEPBMStrategies[choice->strategy], (double)choice->alpha, in + shown, out + shown);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckChoice(MPI_Comm comm, const BlockChoice *choice, PetscInt q, PetscInt l)
{
  const PetscBool imaginary = choice->nodeType >= TS_EPBM_IMAGINARY_A ? PETSC_TRUE : PETSC_FALSE;

  PetscFunctionBegin;
  PetscCheck(l <= q, comm, PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_strategy_index %" PetscInt_FMT " must be from 1 to the number of nodes, %" PetscInt_FMT, l, q);
  PetscCheck(choice->nendpoints <= 1 || choice->nendpoints == q, comm, PETSC_ERR_ARG_INCOMP,
             "-ts_epbm_endpoints has %" PetscInt_FMT " entries, but must have 1 or one for each of the %" PetscInt_FMT " nodes", choice->nendpoints, q);
  for (PetscInt j = 0; j < choice->nendpoints; j++)
    PetscCheck(choice->endpoints[j] <= q, comm, PETSC_ERR_ARG_OUTOFRANGE, "-ts_epbm_endpoints %" PetscInt_FMT " must be from 1 to the number of nodes, %" PetscInt_FMT,
               choice->endpoints[j], q);
  PetscCheck(!imaginary || (choice->strategy == TS_EPBM_PMFC && choice->iterator == TS_EPBM_PMFC && !choice->nendpoints), comm, PETSC_ERR_SUP,
             "-ts_epbm_node_type %s is defined only with the strategy pmfc and its own endpoints: imaginary nodes have no order in time", TSEPBMNodeTypes[choice->nodeType]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The member of the family with q nodes; a combination that cannot work is an error */
PetscErrorCode BlockMethodBuild(MPI_Comm comm, const BlockChoice *choice, PetscInt q, BlockMethod *method)
{
  const PetscInt added = choice->nodeType == TS_EPBM_IMAGINARY_B ? 1 : 0, l = BlockChoiceIndex(choice);
  PetscScalar    z[MAX_BLOCK] = {0}, weights[MAX_NODES * MAX_NODES];
  PetscBool      fromStart    = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCall(CheckChoice(comm, choice, q, l));
  PetscCall(PlaceNodes(comm, choice, q, z));
  *method = (BlockMethod){.size = q + added, .added = added ? PETSC_TRUE : PETSC_FALSE, .imaginary = choice->nodeType >= TS_EPBM_IMAGINARY_A ? PETSC_TRUE : PETSC_FALSE};
  for (PetscInt j = 0; j < method->size; j++) {
    const PetscInt endpoint = choice->nendpoints ? choice->endpoints[PetscMin(j, choice->nendpoints - 1)] - 1 : added * j;

    method->c[j]          = (z[j] - z[0]) / choice->alpha;
    method->propagator[j] = MakeRecipe(choice->strategy, endpoint, l - 1 + added, j);
    method->iterator[j]   = MakeRecipe(choice->iterator, 0, l - 1 + added, j);
    if (endpoint) fromStart = PETSC_FALSE;
  }
  for (PetscInt j = 0; j < method->size; j++) PetscCall(CheckPropagator(comm, choice, method, j));
  if (added) DerivativeWeights(q, z + 1, 0, weights);
  for (PetscInt j = 0; added && j < q; j++) method->average[j] = weights[j];
  method->shared = fromStart && choice->strategy == TS_EPBM_PMFC && choice->iterator == TS_EPBM_PMFC ? PETSC_TRUE : PETSC_FALSE;
  if (method->imaginary) method->fixedStep = "its nodes are imaginary";
  else if (!fromStart) method->fixedStep = "its endpoints lie ahead of the solution, which fixes the next step before this one is judged";
  else if (l == 1) method->fixedStep = "with -ts_epbm_strategy_index 1 no node is left over to estimate the error";
  else if (choice->strategy != TS_EPBM_PMFC && PetscRealPart(method->c[q - 1]) > 1 + COINCIDE)
    method->fixedStep = "its blocks overlap, so that the nodes of a serial strategy could coincide";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The derivatives, at the endpoint, of a recipe's polynomial, as weights[k * n + j] of its n points: the inputs, then the outputs.
  The arguments are the times of all inputs and outputs. Returns n.
*/
PetscInt RecipeWeights(Recipe recipe, PetscInt ninputs, const PetscScalar inputs[], const PetscScalar outputs[], PetscScalar weights[])
{
  PetscScalar times[MAX_POINTS];
  PetscInt    n = 0;

  for (PetscInt k = recipe.firstInput; k < ninputs; k++) times[n++] = inputs[k];
  for (PetscInt k = recipe.firstOutput; k < recipe.endOutput; k++) times[n++] = outputs[k];
  DerivativeWeights(n, times, inputs[recipe.endpoint], weights);
  return n;
}
