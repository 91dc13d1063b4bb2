"""The action of the exponential and of the phi-functions of a matrix, for NumPy's arrays."""
from typing import Any, List, Optional, Sequence, Tuple

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ._arrays import Array, Embedding, destroy, finite, lock, numbers, square_matrix
from ._calls import PETSc
from .phi import PhiSolver

# By default the first of these that rounding allows; that is about eps |tA| for any method
TOLERANCES = (1e-12, 1e-10, 1e-8)
ROUNDINGS = 10  # of |tA|, below which a tolerance is not tried
MOST_TERMS = 33  # of PhiSolver


class _Product:
    """The context of a shell matrix."""

    def __init__(self, operator: Any, embedding: Embedding) -> None:
        self.operator, self.embedding = operator, embedding

    def matvec(self, x: Array) -> Array:
        product = finite(self.operator.matvec(x), "the product of A with a vector").reshape(x.shape)
        if product.dtype.kind == "c" and x.dtype.kind != "c":
            raise TypeError(f"A has the dtype {self.operator.dtype}, but gives complex products")
        return product

    def mult(self, A: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.embedding.apply(self.matvec, x, y)


def _operator(A: Any) -> Any:
    if not hasattr(A, "matvec") or scipy.sparse.issparse(A):
        return square_matrix(A, "A")
    if A.shape[0] != A.shape[1]:
        raise ValueError(f"A must be square, but has {A.shape}")
    return A


def _solver(A: Any, embedding: Embedding) -> PhiSolver:
    phi = PhiSolver().create(PETSc.COMM_SELF)
    if scipy.sparse.issparse(A):
        phi.setOperator(embedding.matrix(A))
    else:
        shell = PETSc.Mat().createPython(embedding.size, _Product(A, embedding), comm=PETSc.COMM_SELF)
        shell.setUp()
        phi.setOperator(shell)
    phi.setOptionsPrefix("epbm_")
    phi.setFromOptions()
    return phi


def _decay_and_norm(A: Any, shift: bool) -> Tuple[float, float]:
    """If shift, a rate at which every solution decays, by Gershgorin's discs; and the norm of A + decay I, or 0."""
    if not scipy.sparse.issparse(A) or not A.nnz:
        return 0.0, 0.0
    diagonal, sizes = A.diagonal(), abs(A)
    rows, columns = (np.ravel(sizes.sum(axis=axis)) - np.abs(diagonal) for axis in (1, 0))
    decay = max(0.0, *(-float((diagonal.real + radii).max()) for radii in (rows, columns))) if shift else 0.0
    return decay, float((rows + np.abs(diagonal + decay)).max())


def _tolerances(norm: float, times: Array, rtol: Optional[float], atol: float) -> List[float]:
    if not (rtol is None or 0 <= rtol < 1) or not 0 <= atol < np.inf:
        raise ValueError(f"rtol must be from 0 to below 1 and atol finite and not negative, not {rtol} and {atol}")
    if rtol is not None:
        return [rtol]
    rounding = ROUNDINGS * np.finfo(PETSc.RealType).eps * norm * np.abs(times).max(initial=0)
    return [tolerance for tolerance in TOLERANCES if tolerance >= min(rounding, TOLERANCES[-1])]


def _solve(phi: PhiSolver, u: Sequence[Any], times: Array, w: Sequence[Any], rtols: List[float], atol: float) -> None:
    for rtol in rtols:
        phi.setTolerances(rtol, atol)
        phi.solve(u, times.tolist(), w)
        reason = phi.getConvergedReason()
        if reason > 0:
            return
        if reason == PhiSolver.ConvergedReason.DIVERGED_NANORINF:
            raise OverflowError("the result overflows")
        if reason == PhiSolver.ConvergedReason.DIVERGED_ITS:
            raise RuntimeError(f"the work allowed ran out at t = {phi.getTimeReached():g}: "
                               "take a shorter time, or give a stiff A as a sparse matrix")
    raise RuntimeError(f"rounding keeps the result from rtol = {rtols[-1]:g} ({reason.name}): raise rtol or atol")


def phi_multiply(A: Any, U: Sequence[Optional[npt.ArrayLike]], t: npt.ArrayLike = 1.0, *,
                 rtol: Optional[float] = None, atol: float = 0.0) -> Array:
    """The sum of t^k phi_k(tA) U[k], where phi_0(z) = exp(z) and phi_(k+1)(z) = (phi_k(z) - 1/k!) / z.

    It is the solution w(t) of w' = A w + U[1] + U[2] t + U[3] t^2 / 2 + ... with w(0) = U[0].

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator, of shape (n, n)
        Of an operator only matvec is used. Give a very stiff A as a matrix, which can be factorised.
    U : sequence of array_like
        At most 33 terms, all of shape (n,) or all of shape (n, k). None stands for zero.
    t : float or 1-D array_like
        The times, in any order and of either sign.
    rtol, atol : float
        The error of each column is at most max(atol, rtol |w|) in the 2-norm, and need not be below 2e-14 of the data.
        By default rtol is 1e-12, or up to 1e-8 where the stiffness leaves no more digits.

    Returns
    -------
    ndarray of float64 or complex128
        Of the shape of a term, with a first axis for the times if t is an array.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN or an infinity.
    OverflowError, RuntimeError
        If the result overflows, or the tolerance cannot be met.
    """
    terms = [None if term is None else finite(term, f"U[{k}]") for k, term in enumerate(U)]
    return _combine(_operator(A), terms, "the terms of U", finite(t, "t"), rtol, atol)


def _combine(A: Any, terms: Sequence[Optional[Array]], name: str, t: Array, rtol: Optional[float],
             atol: float) -> Array:
    given = [term for term in terms if term is not None]
    if not given or len(terms) > MOST_TERMS:
        raise ValueError(f"U must have from 1 to {MOST_TERMS} terms, not all None, but has {len(terms)}")
    n, shape, times = A.shape[0], given[0].shape, np.atleast_1d(t)
    if len(shape) not in (1, 2) or shape[0] != n or any(term.shape != shape for term in given):
        raise ValueError(f"for A of shape {A.shape}, {name} must have one shape ({n},) or ({n}, k), "
                         f"not {', '.join(str(term.shape) for term in given)}")
    if t.ndim > 1 or t.dtype.kind == "c":
        raise ValueError("the times must be real, and a number or a 1-D array; put a complex factor into A")
    # Errors are relative to the data at least, so a decay that all modes share is taken out of an exponential
    decay, norm = _decay_and_norm(A, shift=len(terms) == 1 and bool((times >= 0).all()))
    if decay:
        A = A + decay * scipy.sparse.identity(n, format="csr")
    rtols = _tolerances(norm, times, rtol, atol)
    embedding = Embedding(n, any(np.dtype(item.dtype).kind == "c" for item in [A, *given]))
    result = np.empty((len(times), n, shape[1] if len(shape) == 2 else 1), embedding.dtype)
    if result.size:
        with lock:
            phi, w = _solver(A, embedding), [embedding.vector() for _ in times]
            u = [None if term is None else embedding.vector() for term in terms]
            try:
                for column in range(result.shape[2]):
                    for vector, term in zip(u, terms):
                        if term is not None:
                            embedding.write(vector, term.reshape(n, -1)[:, column])
                    _solve(phi, u, times, w, rtols, atol)
                    for i, output in enumerate(w):
                        result[i, :, column] = embedding.read(output) * np.exp(-decay * times[i])
            finally:
                destroy(phi, *u, *w)
    return result.reshape(t.shape + shape)


def expm_multiply(A: Any, B: Any, start: Optional[float] = None, stop: Optional[float] = None,
                  num: Optional[int] = None, endpoint: Optional[bool] = None, traceA: Optional[complex] = None, *,
                  rtol: Optional[float] = None, atol: float = 0.0) -> Any:
    """exp(A) B, or exp(t A) B at equally spaced times, with the arguments of scipy.sparse.linalg.expm_multiply.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator, of shape (n, n)
    B : array_like or sparse matrix, of shape (n,) or (n, k)
    start, stop, num, endpoint : optional
        The times, as for numpy.linspace.
    traceA : optional
        Not needed, and ignored.
    rtol, atol : float
        As for phi_multiply, which also tells what is raised.

    Returns
    -------
    ndarray of float64 or complex128
        Of the shape of B, with a first axis for the times if they are given.
        Without them a sparse B gives its own type.
    """
    if all(value is None for value in (start, stop, num, endpoint)):
        result = _combine(_operator(A), [finite(B, "B")], "B", numbers(1, "t"), rtol, atol)
        return type(B)(result) if scipy.sparse.issparse(B) else result
    if start is None or stop is None:
        raise ValueError("the times need both start and stop")
    first, last = finite([start, stop], "start or stop")
    times = np.linspace(first, last, 50 if num is None else num, endpoint=endpoint is None or endpoint)
    return _combine(_operator(A), [finite(B, "B")], "B", times, rtol, atol)
