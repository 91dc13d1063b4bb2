"""Loads libepbm, and registers its types with a PETSc that may not have started yet."""
import ctypes
import os
import sys
from typing import Any

import petsc4py

PATH = os.path.join(os.path.dirname(os.path.abspath(__file__)), "libepbm.so")

# A PyDLL keeps the interpreter's lock during a call, and raises the exception that a callback has left
library = ctypes.PyDLL(PATH)


def start() -> Any:
    """The module PETSc, started and with the types registered."""
    if "petsc4py.PETSc" not in sys.modules:
        # A program that has not asked for PETSc keeps Python's own handling of signals
        petsc4py.init(["epbm", "-no_signal_handler"])
    from petsc4py import PETSc
    if library.EPBMInitializePackage():
        raise ImportError("epbm was built for another PETSc than that of this petsc4py: install epbm again")
    return PETSc


def register() -> None:
    if "petsc4py.PETSc" in sys.modules:
        start()
    else:
        library.PetscOptionsSetValue(None, b"-dll_prepend", os.fsencode(PATH))
