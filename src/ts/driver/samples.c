/*
  Interpolation repeats the phi solver's work if that took substeps, since only the last is kept.
  So once a step has been sampled, the next is expected to be too, and a scheme may form the samples on its way to the end of that step.
*/
#include <ts/driver/driver.h>

#define INNER_NODES (PANEL_NODES - 2)

PetscErrorCode SamplesReset(TS ts)
{
  Driver *driver = DriverOf(ts);

  PetscFunctionBegin;
  if (driver->samples.vecs) PetscCall(VecDestroyVecs(INNER_NODES, &driver->samples.vecs));
  driver->samples = (Samples){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before each step. A new solve owes nothing to the last, and so repeats it exactly. */
void SamplesExpect(TS ts, PetscBool newSolve)
{
  Driver  *driver  = DriverOf(ts);
  Samples *samples = &driver->samples;

  samples->expected = samples->asked && !newSolve && driver->memory.maxVectors >= AMPLE_VECTORS ? PETSC_TRUE : PETSC_FALSE;
  samples->asked = samples->formed = PETSC_FALSE;
}

/* Gives the ascending times after the start of an attempt of size h, and their vectors, which the scheme must then fill; none unless samples are expected */
PetscErrorCode SamplesClaim(TS ts, PetscReal h, PetscInt *n, PetscScalar s[], Vec y[])
{
  Driver  *driver  = DriverOf(ts);
  Samples *samples = &driver->samples;

  PetscFunctionBegin;
  samples->formed = samples->expected;
  *n              = samples->formed ? INNER_NODES : 0;
  if (*n && !samples->vecs) PetscCall(AlgebraCreateVecs(driver->algebra, ts->vec_sol, INNER_NODES, &samples->vecs));
  for (PetscInt i = 0; i < *n; i++) {
    s[i] = PetscMin(PanelTime(driver->time, driver->endTime, i + 1) - driver->time, h);
    y[i] = samples->vecs[i];
    if (s[i] == 0) samples->formed = PETSC_FALSE;
  }
  if (!samples->formed) *n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the inner nodes of a panel within the step just taken, if they were formed */
PetscErrorCode SamplesRecall(TS ts, PetscReal from, PetscReal to, Vec values[PANEL_NODES], PetscBool *recalled)
{
  Driver  *driver  = DriverOf(ts);
  Samples *samples = &driver->samples;

  PetscFunctionBegin;
  *recalled = PETSC_FALSE;
  if (from != driver->time || to != driver->endTime) PetscFunctionReturn(PETSC_SUCCESS);
  samples->asked = PETSC_TRUE;
  if (!driver->jumped) *recalled = samples->formed;
  for (PetscInt i = 0; *recalled && i < INNER_NODES; i++) PetscCall(VecCopy(samples->vecs[i], values[i + 1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
