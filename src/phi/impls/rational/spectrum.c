/*
  Shift and invert maps all fast modes to near z = 0, where it cannot tell one that decays from one that oscillates. So they are examined beforehand,
  with shorter shifts, by the Arnoldi process on a random vector v_0.

  If z is an eigenvalue with the unit left eigenvector y, then y^H v_j = pi_j(z) y^H v_0 for the Arnoldi polynomials pi_j, however far from normal the operator is.
  The v_j are orthonormal, and |y^H v_0| is about the root of 1 / N. So there is no eigenvalue where the norm of the pi_j(z) is far above the root of N,
  and each region in which it is not holds a Ritz value.
*/
#include <algebra/matrices.h>
#include <algebra/symmetry.h>
#include <phi/impls/rational/spectrum.h>

#define UNLUCKY        10                /* a random complex component is this many times below its mean with odds of a hundredth */
#define RESOLVED       10                /* a frequency times the time, up to which a mode shows in the Ritz values of the problem itself */
#define WIDEST_REACH   32                /* the highest frequency that a shift gamma examines, times gamma; a wider reach would take over 30 solves */
#define SHORTEST_REACH 2                 /* likewise the narrowest that is tried */
#define REACH_CUT      4                 /* after a full space has left the highest frequency open */
#define SAMPLE_RATIO   ((PetscReal)1.2)  /* of neighbouring frequencies at which the axis is tested */
#define DRIFT          1                 /* octaves on either side of a mode that count as holding it */
#define SOLVE_ERROR    ((PetscReal)1e-5) /* relative; it adds to the vectors less than any mode has of the random one */
#define NORM_MARGIN    4                 /* a consistent mass, or the estimate for a shell, may put the rates this far above the pencil's norm, */
#define HIDDEN_RATES   1000              /* and constraints, through which they multiply, this far */
#define SUDDEN_CHANGE  100               /* a time this many times shorter than those before it means that something has happened */
#define RENEWAL_BASE   32                /* in a sequence, the operators whose number is a power of this are examined anew */

static void Mark(Spectrum *spectrum, PetscReal frequency, PetscReal damping)
{
  Enclosure     *enclosure = &spectrum->enclosure;
  const PetscInt octave    = EnclosureOctave(enclosure, frequency);

  for (PetscInt k = PetscMax(octave - DRIFT, 0); k <= octave + DRIFT && k < ENCLOSURE_OCTAVES; k++) enclosure->damping[k] = PetscMin(enclosure->damping[k], damping);
  spectrum->oscillatory = PETSC_TRUE;
}

/* Takes all that is not examined yet for undamped */
static void AssumeWorst(Enclosure *enclosure)
{
  for (PetscInt k = PetscMax(EnclosureOctave(enclosure, enclosure->lowest), 0); k < ENCLOSURE_OCTAVES; k++) enclosure->damping[k] = 0;
  enclosure->lowest = 0;
}

/* From the size of the pencil and, for a real time, from its skew part */
static PetscErrorCode BoundFrequencies(PhiSolver phi, PetscReal time, PetscBool cheaply, Basis *basis, PetscReal *highest)
{
  PetscReal bound;
  PetscBool singular;

  PetscFunctionBegin;
  PetscCall(ShiftedGetNorm(phi->shifted, highest));
  PetscCall(ShiftedExamineMass(phi->shifted, &singular));
  *highest = PetscIsInfOrNanReal(*highest) ? 0 : PetscMin(*highest, PETSC_MAX_REAL / HIDDEN_RATES) * (singular ? HIDDEN_RATES : NORM_MARGIN);
  if (cheaply || PetscImaginaryPart(phi->ray) != 0 || *highest == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatBoundFrequency(phi->A, phi->M, 1 / time, basis->V, &bound));
  *highest = PetscMin(*highest, bound);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool AxisIsFree(Projected *projected, PetscReal frequency, PetscReal bound)
{
  for (PetscInt side = PetscDefined(USE_COMPLEX) ? -1 : 1; side <= 1; side += 2)
    if (!ProjectedPolynomialsExceed(projected, PetscCMPLX(0, (PetscReal)side * frequency), bound)) return PETSC_FALSE;
  return PETSC_TRUE;
}

/* Grows a space from a random vector, with the shift g, until it rules out the frequency on the axis, or can grow no more. Here frequencies are in units of the ray. */
static PetscErrorCode Grow(PhiSolver phi, Basis *basis, Projected *projected, PetscReal g, PetscReal frequency, PetscReal bound, PetscBool *excluded)
{
  PetscReal norm, open = 1;

  PetscFunctionBegin;
  PetscCall(VecSetRandomSigned(basis->start, 0));
  PetscCall(AlgebraNorms(phi->algebra, 1, &basis->start, &norm));
  BasisRestart(basis, 0, basis->start, norm);
  basis->p = 0;
  basis->g = g;
  while (open > 0 && basis->m < basis->room && !basis->exhausted) {
    PetscCall(BasisExtend(phi, basis, SOLVE_ERROR * norm));
    if (phi->reason < 0) break;
    ProjectedSetPolynomials(projected, basis->H, basis->room + 1, basis->m, g);
    open = basis->exhausted || AxisIsFree(projected, frequency, bound) ? 0 : 1;
  }
  *excluded = open > 0 ? PETSC_FALSE : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Examines the frequencies from the lowest known one downwards, as far as one shift reaches. Leaves that one as it is if a narrower reach may do better. */
static PetscErrorCode ExamineScale(PhiSolver phi, Spectrum *spectrum, PetscReal time, PetscReal reach, Basis *basis, Projected *projected)
{
  Enclosure      *enclosure = &spectrum->enclosure;
  const PetscReal unit = PetscAbsScalar(phi->ray), top = enclosure->lowest * unit;
  PetscReal       g, bound, bottom, least = WELL_DAMPED;
  PetscInt        size;
  PetscBool       excluded = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  bound = UNLUCKY * PetscSqrtReal((PetscReal)size);
  /* The problem's own shift saves a factorisation */
  PetscCall(PhiSolverChooseShift_Internal(phi, time / unit, phi->p, &g));
  g = PetscMin(g, reach / top);
  PetscCall(Grow(phi, basis, projected, g, top, bound, &excluded));
  if (phi->reason > 0) PetscCall(ProjectedFindRitzValues(projected));
  if (phi->reason < 0 || !projected->m) {
    phi->reason = PHI_CONVERGED_TOL;
    AssumeWorst(enclosure);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  bottom = PetscMin(1 / (g * g * top), top / 2);
  for (PetscInt j = 0; j < projected->m; j++) {
    const PetscComplex rate      = ProjectedRitzRate(projected, j);
    const PetscReal    frequency = PetscAbsReal(PetscImaginaryPartComplex(rate)), decay = -PetscRealPartComplex(rate);

    if (frequency < bottom / 2 || frequency > 2 * top || PetscAbsReal(decay) >= WELL_DAMPED * frequency) continue;
    /* Ritz values lie inside the spectrum's hull, so only half of their damping counts */
    Mark(spectrum, frequency / unit, PetscMax(decay, 0) / frequency / 2);
    least = PetscMin(least, decay / frequency);
  }
  if (!excluded && least > WELL_DAMPED / REACH_CUT && reach > SHORTEST_REACH) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; enclosure->lowest * unit >= bottom; k++) {
    if (!basis->exhausted && !AxisIsFree(projected, enclosure->lowest * unit, bound)) {
      /* What is left at the slow end belongs to the next shift, or is too slow to matter */
      if (k && excluded && enclosure->lowest * unit * g < 1) break;
      Mark(spectrum, enclosure->lowest, 0);
    }
    enclosure->lowest /= SAMPLE_RATIO;
  }
  if (!excluded && EnclosureDamping(enclosure, enclosure->lowest) == 0) AssumeWorst(enclosure);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The LAPACK of another rank may round differently */
static PetscErrorCode Agree(PhiSolver phi, Spectrum *spectrum)
{
  PetscReal shared[ENCLOSURE_OCTAVES + 2] = {-spectrum->enclosure.lowest, spectrum->oscillatory ? -1 : 0};

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(shared + 2, spectrum->enclosure.damping, ENCLOSURE_OCTAVES));
  PetscCall(AlgebraReduce(phi->algebra, ENCLOSURE_OCTAVES + 2, shared, MPIU_MIN));
  PetscCall(PetscArraycpy(spectrum->enclosure.damping, shared + 2, ENCLOSURE_OCTAVES));
  spectrum->enclosure.lowest = -shared[0];
  spectrum->oscillatory      = shared[1] < 0 ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evidence from one operator of a sequence, such as the Jacobians of a run, serves the next ones. A fast mode that appears in them is excited only by a sudden change. */
static PetscBool IsOutdated(PhiSolver phi, Spectrum *spectrum, PetscReal time)
{
  const PhiSolver root = PhiSolverRoot(phi);
  PetscInt        number;

  if (spectrum->direction != phi->ray / PetscAbsScalar(phi->ray)) return PETSC_TRUE;
  if (spectrum->version == root->posed.version) return PETSC_FALSE;
  if (spectrum->sequence != root->posed.sequence) spectrum->operators = 0;
  for (number = ++spectrum->operators; number % RENEWAL_BASE == 0;) number /= RENEWAL_BASE;
  return number == 1 || SUDDEN_CHANGE * time < spectrum->longest ? PETSC_TRUE : PETSC_FALSE;
}

PetscBool SpectrumCovers(const Spectrum *spectrum, PetscReal time)
{
  return spectrum->enclosure.lowest * time > RESOLVED ? PETSC_FALSE : PETSC_TRUE;
}

/* Makes the enclosure hold for the solver's operator and for times up to this one. The basis must be empty, and the projected problem is overwritten. */
PetscErrorCode SpectrumUpdate(PhiSolver phi, Spectrum *spectrum, PetscReal time, Basis *basis, Projected *projected)
{
  const PhiSolver root      = PhiSolverRoot(phi);
  Enclosure      *enclosure = &spectrum->enclosure;
  PetscReal       reach     = WIDEST_REACH;
  const Basis     posed     = *basis;
  PetscInt        size;

  PetscFunctionBegin;
  PetscCall(VecGetSize(phi->model, &size));
  const PetscBool small = size + phi->p <= basis->room ? PETSC_TRUE : PETSC_FALSE;

  PetscCall(PhiSolverUpdateShifted_Internal(phi));
  if (IsOutdated(phi, spectrum, time) || small) {
    *spectrum = (Spectrum){.direction = phi->ray / PetscAbsScalar(phi->ray), .operators = PetscMax(spectrum->operators, 1)};
    for (PetscInt k = 0; k < ENCLOSURE_OCTAVES; k++) enclosure->damping[k] = WELL_DAMPED;
    PetscCall(BoundFrequencies(phi, time, small, basis, &enclosure->highest));
    enclosure->lowest = enclosure->highest;
    /* A small system needs no evidence, as its own space is exhausted */
    if (enclosure->highest > 0 && small) AssumeWorst(enclosure);
  }
  spectrum->version  = root->posed.version;
  spectrum->sequence = root->posed.sequence;
  spectrum->longest  = PetscMax(spectrum->longest, time);
  while (!SpectrumCovers(spectrum, time)) {
    const PetscReal before = enclosure->lowest;

    PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_OFF));
    PetscCall(ExamineScale(phi, spectrum, time, reach, basis, projected));
    PetscCall(PetscFPTrapPop());
    PetscCall(Agree(phi, spectrum));
    if (enclosure->lowest == before) reach /= REACH_CUT;
    PetscCall(PetscInfo(phi, "Examined the frequencies from %g down to %g in %" PetscInt_FMT " solves: %s\n", (double)before, (double)enclosure->lowest, basis->m,
                        spectrum->oscillatory ? "there are oscillations" : "all modes are damped"));
  }
  *basis = posed;
  PetscFunctionReturn(PETSC_SUCCESS);
}
