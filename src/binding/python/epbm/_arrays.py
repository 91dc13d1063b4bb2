"""NumPy's arrays and SciPy's matrices as PETSc's, whose scalars may be of another kind."""
import threading
from typing import Any, Callable, Optional, Tuple

import numpy as np
import numpy.typing as npt
import scipy.sparse

from ._calls import PETSc

Array = npt.NDArray[Any]

COMPLEX_PETSC = np.dtype(PETSc.ScalarType).kind == "c"

# PETSc is not safe for threads, and Python may change to another in any callback
lock = threading.RLock()


def destroy(*objects: Any) -> None:
    """Some releases of petsc4py free an object that is merely dropped only when PETSc ends."""
    with lock:
        for item in objects:
            if item is not None:
                item.destroy()


def numbers(values: Any, name: str) -> Array:
    """The values as doubles or complex doubles; they may share the caller's memory."""
    given = np.asarray(values.toarray() if scipy.sparse.issparse(values) else values)
    if given.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {given.dtype}")
    return given.astype(complex if given.dtype.kind == "c" else float, copy=False)


def finite(values: Any, name: str) -> Array:
    converted = numbers(values, name)
    if not np.isfinite(converted).all():
        raise ValueError(f"{name} holds a NaN or an infinity")
    return converted


def square_matrix(matrix: Any, name: str, n: Optional[int] = None) -> Any:
    """A checked copy in CSR format, with sorted rows."""
    given = matrix if scipy.sparse.issparse(matrix) else numbers(matrix, name)
    if len(given.shape) != 2 or given.shape[0] != given.shape[1] or n not in (None, given.shape[0]):
        raise ValueError(f"{name} must be {'square' if n is None else f'of shape {(n, n)}'}, but has {given.shape}")
    copy = scipy.sparse.csr_matrix(given, dtype=complex if given.dtype.kind == "c" else float, copy=True)
    copy.sum_duplicates()
    finite(copy.data, name)
    return copy


class Embedding:
    """How real or complex values lie in PETSc's vectors. In a real one, a complex value takes two entries."""

    def __init__(self, n: int, is_complex: bool) -> None:
        self.dtype: Any = np.dtype(complex if is_complex else float)
        self.paired = is_complex and not COMPLEX_PETSC
        self.size = 2 * n if self.paired else n

    def vector(self, values: Optional[Array] = None) -> PETSc.Vec:
        vector = PETSc.Vec().createSeq(self.size, comm=PETSc.COMM_SELF)
        if values is not None:
            self.write(vector, values)
        return vector

    def write(self, vector: PETSc.Vec, values: Array) -> None:
        vector.array_w[:] = np.ascontiguousarray(values, complex).view(float) if self.paired else values

    def read(self, vector: PETSc.Vec) -> Array:
        """A copy of the values."""
        entries: Array = vector.array_r
        if self.paired:
            return entries.astype(float).view(complex)
        return (entries if self.dtype.kind == "c" else entries.real).astype(self.dtype)

    def apply(self, function: Callable[[Array], Array], x: PETSc.Vec, y: PETSc.Vec) -> None:
        """y = function(x). A complex PETSc may ask a real function for x + iv, and gets f(x) + i (f(x + v) - f(x))."""
        result = function(self.read(x))
        if COMPLEX_PETSC and self.dtype.kind != "c" and x.array_r.imag.any():
            result = result.copy()
            result = result + 1j * (function(self.read(x) + x.array_r.imag) - result)
        self.write(y, result)

    def rows(self, matrix: Any) -> Tuple[Array, Array, Array]:
        """A CSR matrix as petsc4py takes it."""
        if self.paired:
            real, imaginary = matrix.data.real, matrix.data.imag
            blocks = np.stack([real, -imaginary, imaginary, real], axis=1).reshape(-1, 2, 2)
            matrix = scipy.sparse.bsr_matrix((blocks, matrix.indices, matrix.indptr), (self.size, self.size)).tocsr()
            matrix.eliminate_zeros()
        if max(matrix.nnz, self.size) > np.iinfo(PETSc.IntType).max:
            raise OverflowError("the matrix needs a PETSc with 64-bit indices")
        return (matrix.indptr.astype(PETSc.IntType, copy=False), matrix.indices.astype(PETSc.IntType, copy=False),
                matrix.data.astype(PETSc.ScalarType, copy=False))

    def matrix(self, matrix: Any) -> PETSc.Mat:
        return PETSc.Mat().createAIJ(self.size, csr=self.rows(matrix), comm=PETSc.COMM_SELF)
