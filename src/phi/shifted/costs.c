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
#define ILU_PER_ROW        7    /* in a solve, beside its entries */

/* For each entry of P. A preconditioner that is not ours is taken for the last. */
static const ShiftedCost cycles[SOLVER_COUNT] = {
  [SOLVER_GEOMETRIC] = {.first = 130, .setUp = 60, .solve = 7},
  [SOLVER_MULTIGRID] = {.first = 400, .setUp = 130, .solve = 9},
  [SOLVER_RELAXING]  = {.setUp = 400, .solve = 22},
};

#define DISTRIBUTED_SCALING ((PetscReal)0.7) /* the power of the ranks by which such a package gains */

/* With a kept space */
#define SPACE_PER_ROW        45               /* of an application: two passes over the space, and a share of its compression */
#define SPACE_OVERHEAD       300000           /* its projected problem */
#define LEAST_APPLICATIONS   3                /* in a problem, with an exact preconditioner, */
#define APPLICATIONS_A_SOLVE ((PetscReal)0.6) /* and this part of the iterations of one solve more */
#define FEW_ITERATIONS       ((PetscReal)2.5) /* in a solve; with fewer it is as good as direct */
#define LOCAL_ITERATIONS     ((PetscReal)4.5) /* with fewer, and a diagonal M, the stiffness is within the points, as in chemistry: a kept space follows that poorly */
#define LEAST_PROJECTED      2000             /* rows; with fewer the projected problems cost more than the solves that they save */

/* Memory beside P, in copies of it */
#define ILU_COPIES      2
#define CYCLE_COPIES    8 /* at the peak, while the levels are made */
#define ANALYSIS_COPIES 4
#define SPARE_VECTORS   100 /* for a Krylov method and the space that follow a set-up */

/* Iterations for about eight digits. They grow with the root of the condition number until the size of the grid limits that. */
#define LEAST_ITERATIONS      2
#define WEAK_ITERATIONS       5 /* more, as the coupling rises past WEAK_COUPLING */
#define WEAK_COUPLING         0.1
#define ILU_PER_ROOT          2.5
#define ILU_PER_LEVEL         0.8
#define PLAIN_OVER_ILU        4
#define SUBDOMAINS_PER_ROOT   4 /* of ILU's iterations */
#define MULTIGRID_ITERATIONS  9 /* also taken for a preconditioner that is not ours */
#define AGGRESSIVE_ITERATIONS 13
#define GEOMETRIC_ITERATIONS  6

static PetscReal GuessForOnePass(Shifted shifted, SolverKind solver)
{
  const Survey   *survey = &shifted->survey;
  const PetscReal ilu    = LEAST_ITERATIONS + WEAK_ITERATIONS * survey->coupling / (survey->coupling + WEAK_COUPLING) +
                        PetscMin(ILU_PER_ROOT * PetscSqrtReal(survey->coupling), ILU_PER_LEVEL * survey->depth);

  if (solver == SOLVER_ILU) return ilu;
  if (solver == SOLVER_PLAIN) return PLAIN_OVER_ILU * ilu;
  if (solver == SOLVER_SUBDOMAINS) return PetscMin(ilu, SUBDOMAINS_PER_ROOT * PetscSqrtReal(ilu));
  return solver == SOLVER_MULTIGRID ? AGGRESSIVE_ITERATIONS : solver == SOLVER_GEOMETRIC ? GEOMETRIC_ITERATIONS : MULTIGRID_ITERATIONS;
}

PetscReal SolverGuessIterations(Shifted shifted, SolverKind solver)
{
  return SolverIsDirect(solver) || solver == SOLVER_DISTRIBUTED ? 1 : (shifted->pencil.singular ? SINGULAR_PASSES : 1) * GuessForOnePass(shifted, solver);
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
  ShiftedCost     cost = DirectCost(size, entries, direct->analysed ? direct->fill : shifted->survey.whole, solver != SOLVER_DIRECT ? PETSC_TRUE : PETSC_FALSE, direct->symmetric);

  if (solver == SOLVER_DISTRIBUTED) {
    const PetscReal gain = PetscPowReal((PetscReal)shifted->ranks, DISTRIBUTED_SCALING);

    return (ShiftedCost){.first = cost.first, .setUp = cost.setUp / gain, .solve = cost.solve / gain};
  }
  if (direct->P) cost.first = 0;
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

  if (SolverIsDirect(solver) || solver == SOLVER_DISTRIBUTED) return WholeCost(shifted, solver);
  if (solver == SOLVER_PLAIN) return (ShiftedCost){0};
  if (solver == SOLVER_ILU) return (ShiftedCost){.first = ILU_FIRST * entries, .setUp = (ILU_SET_UP + entries / rows) * entries, .solve = entries + ILU_PER_ROW * rows};
  if (solver == SOLVER_SUBDOMAINS) return DirectCost(rows, entries, shifted->survey.block, shifted->pencil.zeroOnDiagonal, PETSC_FALSE);
  /* Of another's preconditioner only the iterations are known: one that needs no more than a direct solver is taken for one */
  if (shifted->pencil.stored && solver < SOLVER_DIRECT && Iterations(shifted, solver) < LEAST_ITERATIONS) return WholeCost(shifted, SOLVER_PIVOTING);
  const ShiftedCost cycle = cycles[SolverIsOurCycle(solver) ? solver : SOLVER_RELAXING];

  return (ShiftedCost){.first = cycle.first * entries, .setUp = cycle.setUp * entries, .solve = cycle.solve * entries};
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

/* Of an iteration with a kept space */
PetscReal SolverApplicationCost(Shifted shifted, SolverKind solver)
{
  const Pencil *pencil = &shifted->pencil;

  return PreconditionerCost(shifted, solver).solve + 2 * pencil->entries + pencil->masses + SPACE_PER_ROW * pencil->rows + SPACE_OVERHEAD;
}

ShiftedCost SolverCostOfSolves(Shifted shifted, SolverKind solver)
{
  const Pencil *pencil = &shifted->pencil;
  ShiftedCost   cost   = PreconditionerCost(shifted, solver);

  if (solver == shifted->solver && shifted->configured) cost.first = 0;
  if (pencil->stored && pencil->formedPattern != pencil->pattern) cost.first += CREATION_PER_ENTRY * pencil->entries;
  if (pencil->stored) cost.setUp += ASSEMBLY_PER_ENTRY * pencil->entries;
  cost.solve = Iterations(shifted, solver) * SolverIterationCost(shifted, solver) + ResidualCost(shifted);
  return cost;
}

/* As the owner would use the solver. With a kept space, a solve stands for its share of a problem. */
ShiftedCost SolverCost(Shifted shifted, SolverKind solver)
{
  const PetscReal iterations = Iterations(shifted, solver) / (shifted->pencil.singular ? SINGULAR_PASSES : 1);
  ShiftedCost     cost       = SolverCostOfSolves(shifted, solver);

  if (!shifted->projecting || !shifted->pencil.stored || shifted->survey.size < LEAST_PROJECTED) return cost;
  if (iterations < (shifted->pencil.masses > shifted->pencil.rows ? FEW_ITERATIONS : LOCAL_ITERATIONS)) return cost;
  cost.projected = PETSC_TRUE;
  cost.solve     = (LEAST_APPLICATIONS + APPLICATIONS_A_SOLVE * iterations) * SolverApplicationCost(shifted, solver) / USUAL_SOLVES;
  return cost;
}

/* What the next step towards this solver would allocate on a rank: the analysis or else the factors of a direct one, or the first set-up of another */
PetscReal SolverBytes(Shifted shifted, SolverKind solver)
{
  const Pencil   *pencil = &shifted->pencil;
  const Direct   *direct = &shifted->direct;
  const PetscReal matrix = DirectBytes((Fill){pencil->entries, 0}, PETSC_FALSE), spare = SPARE_VECTORS * pencil->rows * sizeof(PetscScalar);

  if (SolverIsDirect(solver) && !direct->P) return ANALYSIS_COPIES * matrix * (PetscReal)shifted->ranks;
  if (SolverIsDirect(solver)) return spare + PetscMax(direct->bytes, solver == SOLVER_PIVOTING ? DirectBytes(direct->fill, PETSC_TRUE) : 0);
  if (solver == SOLVER_DISTRIBUTED) return spare + DirectBytes(shifted->survey.whole, PETSC_TRUE) / (PetscReal)shifted->ranks;
  if (solver == SOLVER_SUBDOMAINS) return spare + DirectBytes(shifted->survey.block, PETSC_FALSE);
  return spare + (solver == SOLVER_ILU ? ILU_COPIES : CYCLE_COPIES) * matrix;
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
