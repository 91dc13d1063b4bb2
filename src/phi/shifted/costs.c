/* What each solver costs, in the units of ShiftedCost. The constants were measured on grids of 10^4 to 10^5 unknowns. */
#include "state.h"

#define CREATION_PER_ENTRY 25   /* of P */
#define ASSEMBLY_PER_ENTRY 5    /* with the look at a new A */
#define GATHER_PER_ENTRY   10   /* of the whole matrix to every rank */
#define GATHER_PER_ROW     2    /* and of a vector */
#define VECTORS_PER_ROW    3    /* the vector operations of a residual or of an iteration, orthogonalisation apart */
#define BASIS_PER_ROW      0.6  /* orthogonalisation, for each iteration of a cycle */
#define CALL_OVERHEAD      1500 /* of an iteration or a solve, whatever the size */
#define ILU_FIRST          5    /* for each entry of P, as are the next three */
#define ILU_SET_UP         6    /* and one more for each entry of a row */
#define MULTIGRID_SET_UP   300
#define MULTIGRID_CYCLE    18
#define ILU_PER_ROW        7 /* in a solve, beside its entries */

/* Iterations for about eight digits. They grow with the root of the condition number until the size of the grid limits that. */
#define LEAST_ITERATIONS     2
#define WEAK_ITERATIONS      5 /* more, as the coupling rises past WEAK_COUPLING */
#define WEAK_COUPLING        0.1
#define ILU_PER_ROOT         2.5
#define ILU_PER_LEVEL        0.8
#define PLAIN_OVER_ILU       4
#define SUBDOMAINS_PER_ROOT  4 /* of ILU's iterations */
#define MULTIGRID_ITERATIONS 9 /* also taken for a preconditioner that is not ours */

#define SINGULAR_PASSES 3 /* times as many for a singular M, where only a second solve shows the error of the first */

static PetscReal GuessForOnePass(Shifted shifted, SolverKind solver)
{
  const Survey   *survey = &shifted->survey;
  const PetscReal ilu    = LEAST_ITERATIONS + WEAK_ITERATIONS * survey->coupling / (survey->coupling + WEAK_COUPLING) +
                        PetscMin(ILU_PER_ROOT * PetscSqrtReal(survey->coupling), ILU_PER_LEVEL * survey->depth);

  if (solver == SOLVER_ILU) return ilu;
  if (solver == SOLVER_PLAIN) return PLAIN_OVER_ILU * ilu;
  if (solver == SOLVER_SUBDOMAINS) return PetscMin(ilu, SUBDOMAINS_PER_ROOT * PetscSqrtReal(ilu));
  return MULTIGRID_ITERATIONS;
}

PetscReal SolverGuessIterations(Shifted shifted, SolverKind solver)
{
  return SolverIsDirect(solver) ? 1 : (shifted->pencil.singular ? SINGULAR_PASSES : 1) * GuessForOnePass(shifted, solver);
}

static PetscReal Iterations(Shifted shifted, SolverKind solver)
{
  const PetscReal correction = shifted->records[solver].correction;

  return (correction > 0 && !SolverIsDirect(solver) ? correction : 1) * SolverGuessIterations(shifted, solver);
}

static ShiftedCost WholeCost(Shifted shifted, SolverKind solver)
{
  const Direct   *direct = &shifted->direct;
  const PetscReal size = shifted->survey.size, entries = shifted->pencil.entries * size / shifted->pencil.rows;
  ShiftedCost cost = DirectCost(size, entries, direct->analysed ? direct->fill : shifted->survey.whole, solver == SOLVER_PIVOTING ? PETSC_TRUE : PETSC_FALSE, direct->symmetric);

  if (direct->analysed) cost.first = 0;
  if (shifted->ranks > 1) {
    cost.setUp += GATHER_PER_ENTRY * entries;
    cost.solve += GATHER_PER_ROW * size;
  }
  return cost;
}

/* The preconditioner alone; solve is one application */
static ShiftedCost PreconditionerCost(Shifted shifted, SolverKind solver)
{
  const PetscReal rows = shifted->pencil.rows, entries = shifted->pencil.entries;

  if (SolverIsDirect(solver)) return WholeCost(shifted, solver);
  if (solver == SOLVER_PLAIN) return (ShiftedCost){0, 0, 0};
  if (solver == SOLVER_ILU) return (ShiftedCost){ILU_FIRST * entries, (ILU_SET_UP + entries / rows) * entries, entries + ILU_PER_ROW * rows};
  if (solver == SOLVER_SUBDOMAINS) return DirectCost(rows, entries, shifted->survey.block, shifted->pencil.zeroOnDiagonal, PETSC_FALSE);
  /* Of another's preconditioner only the iterations are known: one that needs no more than a direct solver is taken for one */
  if (shifted->pencil.stored && solver != SOLVER_MULTIGRID && Iterations(shifted, solver) < LEAST_ITERATIONS) return WholeCost(shifted, SOLVER_PIVOTING);
  return (ShiftedCost){0, MULTIGRID_SET_UP * entries, MULTIGRID_CYCLE * entries};
}

PetscReal ResidualCost(Shifted shifted)
{
  return shifted->pencil.entries + shifted->pencil.masses + VECTORS_PER_ROW * shifted->pencil.rows + CALL_OVERHEAD;
}

PetscReal SolverIterationCost(Shifted shifted, SolverKind solver)
{
  const PetscReal apply = PreconditionerCost(shifted, solver).solve + CALL_OVERHEAD;

  if (SolverIsDirect(solver)) return apply;
  return apply + shifted->pencil.entries + (VECTORS_PER_ROW + BASIS_PER_ROW * PetscMin(Iterations(shifted, solver), KRYLOV_RESTART)) * shifted->pencil.rows;
}

ShiftedCost SolverCost(Shifted shifted, SolverKind solver)
{
  const Pencil *pencil = &shifted->pencil;
  ShiftedCost   cost   = PreconditionerCost(shifted, solver);

  if (solver == shifted->solver && shifted->configured) cost.first = 0;
  if (pencil->stored && pencil->formedPattern != pencil->pattern) cost.first += CREATION_PER_ENTRY * pencil->entries;
  if (pencil->stored) cost.setUp += ASSEMBLY_PER_ENTRY * pencil->entries;
  cost.solve = Iterations(shifted, solver) * SolverIterationCost(shifted, solver) + ResidualCost(shifted);
  return cost;
}

/* Of a factorisation without fill, for a rank's rows and entries: no solver is expected to do better */
ShiftedCost ShiftedIdealCost(PetscReal rows, PetscReal entries)
{
  ShiftedCost cost = DirectCost(rows, entries, (Fill){entries, 0}, PETSC_FALSE, PETSC_FALSE);

  cost.first += CREATION_PER_ENTRY * entries;
  cost.setUp += ASSEMBLY_PER_ENTRY * entries;
  cost.solve += entries + VECTORS_PER_ROW * rows + 2 * CALL_OVERHEAD;
  return cost;
}
