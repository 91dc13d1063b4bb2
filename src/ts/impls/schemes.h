#pragma once

#include <ts/driver/driver.h>

PETSC_INTERN const Scheme SchemeEPBM, SchemeEAB, SchemeESDC, SchemeExpRK;
