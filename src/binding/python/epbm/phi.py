"""The class PhiSolver."""
from __future__ import annotations

import ctypes
import enum
from ctypes import byref, c_char_p, c_int, c_void_p
from typing import Any, Callable, List, NamedTuple, Optional, Sequence, Tuple, Union

import numpy as np

from ._calls import (ERROR_OF_USER, Int, PETSc, Real, array, call, choice, create, get, get_object, handle,
                     integer, wrap)

Times = Union[float, Sequence[float]]
Monitor = Callable[["PhiSolver", int, float, int, float], object]

_CMonitor = ctypes.PYFUNCTYPE(c_int, c_void_p, Int, Real, Int, Real, c_void_p)


class PhiCounts(NamedTuple):
    """The work of a PhiSolver since it was created."""
    solves: int
    substeps: int
    products: int
    reductions: int


class PhiSolver(PETSc.Object):
    """Evaluates w(t) = sum_k t^k phi_k(tA) u_k, where phi_0 is the exponential.

    >>> phi = epbm.PhiSolver().create()
    >>> phi.setOperator(A)
    >>> phi.setErrorIfNotConverged(True)
    >>> phi.solve([u0, u1], 0.5, w)

    Each method is the C function of the like name, and an error of that function is a PETSc.Error.
    """

    class Type:
        """The names of the methods."""
        AUTO = "auto"
        KIOPS = "kiops"
        RATIONAL = "rational"
        GALERKIN = "galerkin"
        DENSE = "dense"
        DIAGONAL = "diagonal"
        MFN = "mfn"

    class ConvergedReason(enum.IntEnum):
        """How the last solve or evaluation ended."""
        DIVERGED_LINEAR_SOLVE = -4
        DIVERGED_ROUNDING = -3
        DIVERGED_NANORINF = -2
        DIVERGED_ITS = -1
        CONVERGED_ITERATING = 0
        CONVERGED_TOL = 1

    class Kernel(enum.IntEnum):
        """Which loops do the work of a Krylov iteration."""
        AUTO = 0
        NONE = 1
        PORTABLE = 2
        AVX2 = 3
        AVX512 = 4

    @property
    def _handle(self) -> c_void_p:
        return handle(self, PhiSolver)

    def create(self, comm: Any = None) -> PhiSolver:
        """Creates the solver on a communicator, by default PETSc's, and returns it."""
        self.destroy()
        create("PhiSolverCreate", comm, self)
        # No Python code need run during a solve, so the library looks for Ctrl-C
        call("PetscObjectComposeFunction_Private", self._handle, b"PhiSolverPoll_C",
             ctypes.pythonapi.PyErr_CheckSignals)
        return self

    def reset(self) -> None:
        """Releases the matrices, the vectors and the work space, and keeps the settings."""
        call("PhiSolverReset", self._handle)

    def view(self, viewer: Optional[PETSc.Viewer] = None) -> None:
        """Prints the settings, the method in use and the counts."""
        call("PhiSolverView", self._handle, handle(viewer, PETSc.Viewer, optional=True))

    def setType(self, phi_type: str) -> None:
        """Chooses the method, one of PhiSolver.Type."""
        call("PhiSolverSetType", self._handle, str.encode(phi_type))

    def getType(self) -> str:
        """The method; for "auto", the one in use."""
        return bytes.decode(get("PhiSolverGetType", c_char_p, self._handle))

    def setOperator(self, A: PETSc.Mat) -> None:
        """Sets the square matrix A, which needs only products unless it is very stiff."""
        call("PhiSolverSetOperator", self._handle, handle(A, PETSc.Mat))

    def getOperator(self) -> Optional[PETSc.Mat]:
        """The matrix A, or None."""
        return get_object("PhiSolverGetOperator", PETSc.Mat, self._handle)

    def setMassMatrix(self, M: Optional[PETSc.Mat]) -> None:
        """Sets the M of M w' = A w + ...; None is the identity."""
        call("PhiSolverSetMassMatrix", self._handle, handle(M, PETSc.Mat, optional=True))

    def getMassMatrix(self) -> Optional[PETSc.Mat]:
        """The matrix M, or None."""
        return get_object("PhiSolverGetMassMatrix", PETSc.Mat, self._handle)

    def solve(self, u: Union[PETSc.Vec, Sequence[Optional[PETSc.Vec]]], t: Times,
              w: Union[PETSc.Vec, Sequence[PETSc.Vec]]) -> None:
        """Sets w[i] = sum_k t[i]^k phi_k(t[i] A) u[k]. A list of one may be given as its entry, and None in u is zero.

        A failure raises no exception unless setErrorIfNotConverged() asks for that; see getConvergedReason().
        """
        terms = array(c_void_p, (handle(term, PETSc.Vec, optional=True) for term in _listed(u)))
        self._run("PhiSolverSolve", Int(len(terms) - 1), terms, *_outputs(t, w))

    def evaluate(self, t: Times, w: Union[PETSc.Vec, Sequence[PETSc.Vec]]) -> None:
        """Gives the result of the last solve at further times."""
        self._run("PhiSolverEvaluate", *_outputs(t, w))

    def _run(self, name: str, *arguments: Any) -> None:
        try:
            call(name, self._handle, *arguments)
        except PETSc.Error:
            raised = self.getAttr("__raised__")
            if raised:
                raise raised.pop() from None
            raise

    def getConvergedReason(self) -> PhiSolver.ConvergedReason:
        """How the last call ended: negative after a failure."""
        return PhiSolver.ConvergedReason(get("PhiSolverGetConvergedReason", c_int, self._handle))

    def getTimeReached(self) -> float:
        """The time up to which the outputs are valid after a failure."""
        return float(get("PhiSolverGetTimeReached", Real, self._handle))

    def getCounts(self) -> PhiCounts:
        """The solves, substeps, products and reductions so far."""
        counts = [Int() for _ in PhiCounts._fields]
        call("PhiSolverGetCounts", self._handle, *map(byref, counts))
        return PhiCounts(*(count.value for count in counts))

    def setOptionsPrefix(self, prefix: Optional[str]) -> None:
        """Sets the prefix of the solver's options."""
        call("PhiSolverSetOptionsPrefix", self._handle, None if prefix is None else str.encode(prefix))

    def appendOptionsPrefix(self, prefix: Optional[str]) -> None:
        """Adds to the prefix of the solver's options."""
        call("PhiSolverAppendOptionsPrefix", self._handle, None if prefix is None else str.encode(prefix))

    def setFromOptions(self) -> None:
        """Reads the options that begin with -phi_."""
        call("PhiSolverSetFromOptions", self._handle)

    def setTolerances(self, rtol: Optional[float] = None, atol: Optional[float] = None) -> None:
        """Holds the error of each output to max(atol, rtol |w|) in the 2-norm. None leaves either as it is."""
        call("PhiSolverSetTolerances", self._handle,
             *(Real(PETSc.DEFAULT if value is None else value) for value in (rtol, atol)))

    def getTolerances(self) -> Tuple[float, float]:
        """rtol and atol."""
        rtol, atol = Real(), Real()
        call("PhiSolverGetTolerances", self._handle, byref(rtol), byref(atol))
        return rtol.value, atol.value

    def setMaxDimension(self, dimension: int) -> None:
        """Bounds the Krylov space that is stored, and so the memory."""
        call("PhiSolverSetMaxDimension", self._handle, integer(dimension))

    def getMaxDimension(self) -> int:
        """The largest Krylov space that is stored."""
        return int(get("PhiSolverGetMaxDimension", Int, self._handle))

    def setMaxSubsteps(self, substeps: int) -> None:
        """Bounds the substeps of one call, and so the work."""
        call("PhiSolverSetMaxSubsteps", self._handle, integer(substeps))

    def getMaxSubsteps(self) -> int:
        """The most substeps of one call."""
        return int(get("PhiSolverGetMaxSubsteps", Int, self._handle))

    def setErrorIfNotConverged(self, flag: bool) -> None:
        """Makes a negative reason raise a PETSc.Error."""
        call("PhiSolverSetErrorIfNotConverged", self._handle, bool(flag))

    def getErrorIfNotConverged(self) -> bool:
        """Whether a negative reason raises an exception."""
        return bool(get("PhiSolverGetErrorIfNotConverged", c_int, self._handle))

    def setThreads(self, threads: int) -> None:
        """Sets the OpenMP threads of each rank."""
        call("PhiSolverSetThreads", self._handle, integer(threads))

    def getThreads(self) -> int:
        """The OpenMP threads of each rank."""
        return int(get("PhiSolverGetThreads", Int, self._handle))

    def setKIOPSOrthogonalization(self, length: int) -> None:
        """Sets how many vectors a new one is orthogonalised against; 0 for all."""
        call("PhiSolverKIOPSSetOrthogonalization", self._handle, integer(length))

    def getKIOPSOrthogonalization(self) -> int:
        """How many vectors a new one is orthogonalised against."""
        return int(get("PhiSolverKIOPSGetOrthogonalization", Int, self._handle))

    def setKIOPSFirstDimension(self, dimension: int) -> None:
        """Sets the dimension at which the error is first checked."""
        call("PhiSolverKIOPSSetFirstDimension", self._handle, integer(dimension))

    def getKIOPSFirstDimension(self) -> int:
        """The dimension at which the error is first checked."""
        return int(get("PhiSolverKIOPSGetFirstDimension", Int, self._handle))

    def setKIOPSMixedPrecision(self, mixed: bool) -> None:
        """Allows single precision for the vectors that need few digits."""
        call("PhiSolverKIOPSSetMixedPrecision", self._handle, bool(mixed))

    def getKIOPSMixedPrecision(self) -> bool:
        """Whether single precision is allowed."""
        return bool(get("PhiSolverKIOPSGetMixedPrecision", c_int, self._handle))

    def setRationalMaxMemory(self, megabytes: float) -> None:
        """Bounds the factorisation that may be chosen, on each rank."""
        call("PhiSolverRationalSetMaxMemory", self._handle, Real(megabytes))

    def getRationalMaxMemory(self) -> float:
        """The largest factorisation that may be chosen, in megabytes."""
        return float(get("PhiSolverRationalGetMaxMemory", Real, self._handle))

    def getRationalKSP(self) -> PETSc.KSP:
        """The solver for M - gamma A."""
        return get_object("PhiSolverRationalGetKSP", PETSc.KSP, self._handle)

    def setKernel(self, kernel: Union[PhiSolver.Kernel, str]) -> None:
        """Chooses the loops of a Krylov iteration."""
        call("PhiSolverSetKernel", self._handle, choice(kernel, PhiSolver.Kernel))

    def getKernel(self) -> PhiSolver.Kernel:
        """The loops that were asked for."""
        return PhiSolver.Kernel(get("PhiSolverGetKernel", c_int, self._handle))

    def setMonitor(self, monitor: Monitor) -> None:
        """Adds a function that gets (phi, substep, t, dimension, error) after each substep."""
        raised: List[BaseException] = self.getAttr("__raised__")
        if raised is None:
            raised = []
            self.setAttr("__raised__", raised)

        def report(address: int, substep: int, t: float, dimension: int, error: float, context: None) -> int:
            try:
                monitor(wrap(PhiSolver, address), substep, t, dimension, error)
            except BaseException as exception:  # ctypes would print it and go on
                raised.append(exception)
                return ERROR_OF_USER
            return 0

        callback = _CMonitor(report)
        call("PhiSolverMonitorSet", self._handle, callback, None, None)
        self.setAttr("__monitors__", [*(self.getAttr("__monitors__") or []), callback])

    def monitorCancel(self) -> None:
        """Removes all monitors."""
        call("PhiSolverMonitorCancel", self._handle)


def _listed(vectors: Any) -> List[Any]:
    return [vectors] if isinstance(vectors, PETSc.Vec) else list(vectors)


def _outputs(t: Times, w: Any) -> Tuple[Any, Any, Any]:
    times = array(Real, np.atleast_1d(t).tolist())
    outputs = array(c_void_p, (handle(output, PETSc.Vec) for output in _listed(w)))
    if len(times) != len(outputs):
        raise ValueError(f"there are {len(times)} times and {len(outputs)} outputs")
    return Int(len(times)), times, outputs
