"""The TS type epbm as a method for scipy.integrate.solve_ivp."""
import copy
import warnings
import weakref
from typing import Any, Callable, Optional, Tuple

import numpy as np
import numpy.typing as npt
import scipy.sparse
from scipy.integrate import DenseOutput, OdeSolver

from . import _dense
from ._arrays import Array, Embedding, destroy, finite, lock, numbers, square_matrix
from ._calls import PETSc, own_exceptions

LEAST_RTOL = 100 * np.finfo(PETSc.RealType).eps  # as for SciPy's methods
FIRST_STEP = 0.01  # of the span, or of a unit of time if that has no end; the stepper shortens it if it must
LARGEST = float(np.finfo(PETSc.RealType).max)


class _Problem:
    """The callbacks of the TS. Its time is direction * t, since it only steps forwards."""

    def __init__(self, fun: Callable[..., Any], vectorized: bool, direction: float, embedding: Embedding) -> None:
        self.fun, self.vectorized, self.direction, self.embedding = fun, vectorized, direction, embedding
        self.functions = self.jacobians = 0
        self.pattern: Tuple[Array, ...] = ()

    def oriented(self, values: Array, name: str) -> Array:
        if values.dtype.kind == "c" and self.embedding.dtype.kind != "c":
            raise TypeError(f"{name} is complex, so y0 must be complex too")
        return values if self.direction > 0 else -values

    def slope(self, t: float, y: Array) -> Array:
        self.functions += 1
        slope = numbers(self.fun(t, y[:, None] if self.vectorized else y), "the value of fun")
        if slope.size != y.size or (slope.ndim > 1 and not self.vectorized):
            raise ValueError(f"fun returned the shape {slope.shape} for a y of shape {y.shape}")
        return slope.reshape(y.size)

    def function(self, ts: PETSc.TS, s: float, u: PETSc.Vec, f: PETSc.Vec) -> None:
        self.embedding.apply(lambda y: self.oriented(self.slope(self.direction * s, y), "the value of fun"), u, f)

    def matrix(self, jacobian: Any, n: int) -> Any:
        return self.oriented(square_matrix(jacobian, "the Jacobian", n), "the Jacobian")

    def jacobian(self, ts: PETSc.TS, s: float, u: PETSc.Vec, J: PETSc.Mat, P: PETSc.Mat, jac: Any) -> None:
        if jac is None:
            return
        y = self.embedding.read(u)
        self.jacobians += 1
        rows = self.embedding.rows(self.matrix(jac(self.direction * s, y), len(y)))
        if self.pattern and all(map(np.array_equal, self.pattern, rows)):
            P.setValuesCSR(*rows)
            P.assemble()
        else:
            P.setPreallocationCSR(rows)
        self.pattern = rows[:2]


def _tolerance(value: npt.ArrayLike, name: str, n: int) -> Array:
    tolerance = finite(value, name)
    if tolerance.shape not in ((), (n,)) or tolerance.dtype.kind == "c" or (tolerance < 0).any():
        raise ValueError(f"{name} must be real and not negative, and a number or of shape ({n},)")
    return tolerance.copy()


class EPBM(OdeSolver):
    """Exponential polynomial block method, for stiff problems: solve_ivp(fun, t_span, y0, method=epbm.EPBM).

    It chooses its order and its step, and works with products of the Jacobian until linear solves are cheaper.
    It gains most on large sparse problems and at tight tolerances. y0 may be complex, and fun need not be analytic.

    Parameters
    ----------
    fun, t0, y0, t_bound, max_step, rtol, atol, vectorized
        As for scipy.integrate.BDF.
    jac : array_like, sparse matrix or callable, optional
        The Jacobian, or jac(t, y) that returns it. It is checked against fun, and replaced by differences if wrong.
    jac_sparsity : array_like or sparse matrix, optional
        Where the Jacobian may be nonzero; used without jac. Give one of the two for a large, very stiff problem.
    first_step : float, optional
        The first step that is tried, unless it is plainly too long.

    Attributes
    ----------
    nfev, njev : int
        The calls of fun, those for differences included, and of jac. nlu stays 0.
    """

    t: float
    y: Array

    def __init__(self, fun: Callable[..., Any], t0: float, y0: npt.ArrayLike, t_bound: float,
                 max_step: float = np.inf, rtol: npt.ArrayLike = 1e-3, atol: npt.ArrayLike = 1e-6, jac: Any = None,
                 jac_sparsity: Any = None, vectorized: bool = False, first_step: Optional[float] = None,
                 **extraneous: Any) -> None:
        if extraneous:
            warnings.warn(f"EPBM ignores {', '.join(extraneous)}", stacklevel=3)
        if not np.isfinite(t0) or np.isnan(t_bound):
            raise ValueError(f"the span must start at a finite time and hold no NaN, but is ({t0}, {t_bound})")
        super().__init__(fun, float(t0), finite(y0, "y0").copy(), float(t_bound), vectorized, support_complex=True)
        span = abs(self.t_bound - self.t)
        if not max_step > 0:
            raise ValueError(f"max_step must be positive, but is {max_step}")
        if first_step is None:
            first_step = FIRST_STEP * (span if span < np.inf else 1)
        elif not 0 < first_step <= min(span, LARGEST):
            raise ValueError(f"first_step must be positive and within the span, but is {first_step}")
        self.rtol, self.atol = _tolerance(rtol, "rtol", self.n), _tolerance(atol, "atol", self.n)
        if (self.rtol < LEAST_RTOL).any():
            warnings.warn(f"rtol is raised to {LEAST_RTOL:.1e}", stacklevel=3)
            self.rtol = np.maximum(self.rtol, LEAST_RTOL)

        self._embedding = Embedding(self.n, self.y.dtype.kind == "c")
        self._problem = _Problem(fun, vectorized, float(self.direction), self._embedding)
        # The functions of the base class refer to it, and that cycle would keep the work space until a full collection
        self.fun = self.fun_single = self._problem.slope
        self.fun_vectorized = None
        if self.n and span:
            finite(self.fun(self.t, self.y.copy()), "fun(t0, y0)")
            with lock:
                self._create_stepper(min(first_step, max_step), max_step)
                self._set_jacobian(jac, jac_sparsity)
                self._ts.setFromOptions()

    @property
    def ts(self) -> PETSc.TS:
        """The stepper, whose view() tells what it has chosen. Its options have the prefix epbm_."""
        return copy.copy(self._ts)

    def _create_stepper(self, first_step: float, max_step: float) -> None:
        self._ts = ts = PETSc.TS().create(PETSc.COMM_SELF)
        ts.setOptionsPrefix("epbm_")
        ts.setType("epbm")
        ts.setSolution(self._embedding.vector(self.y))
        self._sample = self._embedding.vector()
        weakref.finalize(self, destroy, ts, self._sample)
        ts.setRHSFunction(self._problem.function, self._embedding.vector())
        ts.setTime(self.direction * self.t)
        ts.setMaxTime(min(self.direction * self.t_bound, LARGEST))
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
        ts.setTimeStep(first_step)
        ts.setStepLimits(0, min(max_step, LARGEST))
        ts.setMaxSteps(np.iinfo(np.int32).max - 1)  # PETSc wants a limit on the steps or on the time
        ts.setMaxStepRejections(np.iinfo(np.int32).max)
        ts.setErrorIfStepFails(False)
        both_parts = 1 + 1j if self._embedding.paired else 1
        ts.setTolerances(*(self._embedding.vector(value * both_parts) if value.ndim else float(value)
                           for value in (self.rtol, self.atol)))
        # solve_ivp finds events between steps, and does not say if there are any. With a handler no step spans a turn.
        ts.setEventHandler([0], [False], lambda *arguments: None)

    def _set_jacobian(self, jac: Any, sparsity: Any) -> None:
        if hasattr(jac, "matvec"):
            raise TypeError("jac must be a matrix or return one; leave it out to work with products alone")
        if callable(jac):
            matrix = scipy.sparse.identity(self.n, format="csr")
        elif jac is not None:
            matrix = self._problem.matrix(jac, self.n)
        elif sparsity is not None:
            pattern = square_matrix(sparsity, "jac_sparsity", self.n) != 0
            matrix = (pattern + scipy.sparse.identity(self.n)) * (1 + 1j if self._embedding.paired else 1)
        else:
            return
        J = self._embedding.matrix(matrix)
        if jac is None:
            self._ts.getSNES().setJacobian(None, J)
            self._ts.getSNES().setUseFD(True)
        else:
            self._ts.setRHSJacobian(self._problem.jacobian, J, args=(jac if callable(jac) else None,))

    def _step_impl(self) -> Tuple[bool, Optional[str]]:
        with lock, own_exceptions():
            self._ts.step()
            self.nfev, self.njev = self._problem.functions, self._problem.jacobians
            if self._ts.getConvergedReason() < 0:
                return False, (f"No step from t = {self.t:g} meets the tolerance: "
                               "the solution may blow up there, or fun may give a NaN.")
            self._y_old, self.y = self.y, self._embedding.read(self._ts.getSolution())
            self.t = self._problem.direction * min(self._ts.getTime(), self._ts.getMaxTime())
        return True, None

    def _interpolate(self, t: float) -> Array:
        self._ts.interpolate(np.clip(self.direction * t, self._ts.getPrevTime(), self._ts.getTime()), self._sample)
        return self._embedding.read(self._sample)

    def _dense_output_impl(self) -> DenseOutput:
        with lock, own_exceptions():
            return _dense.fit(self._interpolate, self.t_old, self.t, self._y_old, self.y, self.rtol, self.atol)
