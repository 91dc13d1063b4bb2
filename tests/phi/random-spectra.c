/*
  On seeded oscillating, damped, non-normal and badly scaled operators every type meets its tolerance or says that it has not.
  A draw in unlike units is solved in like ones too, since the promise must hold in both.
*/
// RUN: traps=off -seeds 40
// RUN: traps=off ranks=2 -first 40 -seeds 20
// RUN: traps=off -first 24 -seeds 9 -phi_type galerkin
// RUN: traps=off -first 350 -seeds 9 -phi_type galerkin
// RUN: traps=off -first 225 -seeds 1
// RUN: traps=off -first 502 -seeds 1
// RUN: traps=off speed=slow -first 100 -seeds 300
#include "phi/random-spectra.h"

/* What docs/phi.md exempts from the tolerance */
#define RESULT_ROUNDING (1e4 * PETSC_MACHINE_EPSILON)
#define DATA_ROUNDING   (100 * PETSC_MACHINE_EPSILON)

typedef struct {
  PhiSolverType type;
  PetscBool     shell;
  PetscReal     rtol;
} Solver;

static Solver SolverDraw(Dice *dice, const Spectra *s)
{
  const PhiSolverType types[] = {PHISOLVERAUTO, PHISOLVERAUTO, PHISOLVERAUTO, PHISOLVERKIOPS, PHISOLVERKIOPS, PHISOLVERRATIONAL, PHISOLVERRATIONAL, PHISOLVERMFN, PHISOLVERDENSE};
  const PetscInt      choice  = Choice(dice, LENGTH(types) - (s->m * s->blocks > 150 ? 1 : 0));
  const PetscBool     shell   = OneIn(dice, 4);

  /* MFN's work grows like the cube of its products */
  const PhiSolverType type = choice == 7 && s->radius > 1e3 ? PHISOLVERAUTO : types[choice];

  return (Solver){type, (PetscBool)(shell && choice != 5 && choice != 6), Decades(dice, -11, -2)};
}

/* The largest error of the results, in tolerances. A reference that is not sure to a small part of the tolerance gives no verdict. */
static PetscErrorCode Compare(const Spectra *s, PetscReal rtol, const Vec u[], const Vec exact[], const PetscReal doubts[], Vec w[], PetscReal *worst, PetscBool *sure)
{
  PetscReal data = 0, factor = 1, norm, error;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k <= s->p; factor *= s->t[0] / (PetscReal)++k) {
    PetscCall(VecNorm(u[k], NORM_2, &norm));
    data = PetscMax(data, factor * norm);
  }
  *worst = 0;
  for (PetscInt i = 0; i < s->nt; i++) {
    PetscCall(VecNorm(exact[i], NORM_2, &norm));
    PetscCall(VecAXPY(w[i], -1, exact[i]));
    PetscCall(VecNorm(w[i], NORM_2, &error));
    const PetscReal tolerance = PetscMax(PetscMax(rtol, RESULT_ROUNDING) * norm, DATA_ROUNDING * data);

    if (PetscSqrtReal(doubts[i]) < tolerance / 10 && tolerance < PETSC_MAX_REAL) *worst = PetscIsInfOrNanReal(error) ? PETSC_MAX_REAL : PetscMax(*worst, error / tolerance);
    else *sure = PETSC_FALSE;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Try(const Spectra *s, Solver solver, PetscBool verbose, Outcome *outcome)
{
  Mat                      M, A, shell = NULL;
  Vec                     *u, *w, *exact;
  PhiSolver                phi;
  PhiSolverConvergedReason reason;
  PetscReal                error = 0, doubts[MOST_TIMES] = {0};
  PetscInt                 products;
  PetscBool                sure = PETSC_TRUE;

  PetscFunctionBeginUser;
  PetscCall(SpectraCreate(s, &M, &A, &u, &exact, doubts));
  PetscCall(VecDuplicateVecs(u[0], s->nt, &w));
  if (solver.shell) PetscCall(MatCreateProductOnly(A, &shell));
  PetscCall(PhiSolverCreate(PETSC_COMM_WORLD, &phi));
  PetscCall(PhiSolverSetType(phi, solver.type));
  PetscCall(PhiSolverSetOperator(phi, shell ? shell : A));
  if (s->mass) PetscCall(PhiSolverSetMassMatrix(phi, M));
  PetscCall(PhiSolverSetTolerances(phi, solver.rtol, 0));
  PetscCall(PhiSolverSetMaxSubsteps(phi, 2000));
  PetscCall(PhiSolverSetFromOptions(phi));
  PetscCall(PhiSolverSolve(phi, s->p, u, s->nt, s->t, w));
  PetscCall(PhiSolverGetConvergedReason(phi, &reason));
  PetscCall(PhiSolverGetCounts(phi, NULL, NULL, &products, NULL));
  if (reason > 0) PetscCall(Compare(s, solver.rtol, u, exact, doubts, w, &error, &sure));
  *outcome = reason < 0 ? OUTCOME_REFUSED : error > 1 ? OUTCOME_WRONG : sure ? OUTCOME_RIGHT : OUTCOME_UNFINISHED;
  if (verbose || *outcome != OUTCOME_RIGHT)
    PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                          "seed %" PetscInt_FMT " %s: %s, %.2g tolerances off, %" PetscInt_FMT " products; %s%s at %.1e; %s%s, %" PetscInt_FMT " x %" PetscInt_FMT
                          ", p %" PetscInt_FMT ", radius %.1e, damping %.1e, grading %.1e, units %.1f\n",
                          s->seed, OutcomeNames[*outcome], PhiSolverConvergedReasons[reason], (double)error, products, solver.type, shell ? " on a shell" : "", (double)solver.rtol,
                          KindNames[s->kind], s->mass ? " with mass" : "", s->blocks, s->m, s->p, (double)s->radius, (double)s->damping, (double)s->grading, (double)s->units));
  PetscCall(PhiSolverDestroy(&phi));
  PetscCall(VecDestroyVecs(s->nt, &w));
  PetscCall(VecDestroyVecs(s->nt, &exact));
  PetscCall(VecDestroyVecs(s->p + 1, &u));
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TrySeed(PetscInt seed, PetscBool peer, PetscBool verbose, PetscInt counts[OUTCOME_COUNT])
{
  Dice         dice   = {seed, 0};
  Spectra      s      = SpectraDraw(&dice);
  const Solver solver = SolverDraw(&dice, &s);
  Outcome      outcome, plain = OUTCOME_RIGHT;

  PetscFunctionBeginUser;
  PetscCall(Try(&s, solver, verbose, &outcome));
  if (s.units > 0) {
    s.units = 0;
    PetscCall(Try(&s, solver, verbose, &plain));
  }
  counts[PetscMax(outcome, plain)]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  return TrySeeds(argc, argv, TrySeed);
}
