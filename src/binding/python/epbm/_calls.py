"""Calls of the C library with petsc4py's objects, and its errors as exceptions."""
import contextlib
import ctypes
import operator
from typing import TYPE_CHECKING, Any, Iterable, Iterator, Optional

import numpy as np

from ._library import library, start

if TYPE_CHECKING:
    from petsc4py import PETSc as PETSc
else:
    PETSc = start()

Int: Any = np.ctypeslib.as_ctypes_type(PETSc.IntType)
Real: Any = np.ctypeslib.as_ctypes_type(PETSc.RealType)
ERROR_OF_USER = 83  # PETSC_ERR_USER


def _exported(name: str, result: Any, argument: Any) -> Any:
    """A function of petsc4py's C interface, which is the one that slepc4py uses."""
    capsule = PETSc.__pyx_capi__[name]
    title = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.PYFUNCTYPE(result, argument)(pointer(capsule, title(capsule)))


_address_of_handle = _exported("PyPetscObject_GetPtr", ctypes.POINTER(ctypes.c_void_p), ctypes.py_object)
_raise_error = _exported("PyPetscError_Set", ctypes.c_int, ctypes.c_int)
_communicator = _exported("PyPetscComm_Get", ctypes.c_void_p, ctypes.py_object)


@contextlib.contextmanager
def own_exceptions() -> Iterator[None]:
    """Recent releases of petsc4py wrap the exception of a callback in a PETSc.Error; this raises it as itself."""
    try:
        yield
    except PETSc.Error as error:
        cause: Optional[BaseException] = error
        while isinstance(cause, PETSc.Error):
            cause = cause.__cause__
        if cause is None:
            raise
        raise cause from cause.__cause__


def call(name: str, *arguments: Any) -> None:
    with own_exceptions():
        code = getattr(library, name)(*arguments)
    if code:
        _raise_error(code)


def get(name: str, kind: Any, owner: ctypes.c_void_p) -> Any:
    """The one result of a getter. A PetscBool or an enumeration fits a zeroed c_int."""
    result = kind()
    call(name, owner, ctypes.byref(result))
    return result.value


def wrap(kind: Any, address: int) -> Any:
    """A new reference to a PETSc object."""
    result = kind()
    call("PetscObjectReference", ctypes.c_void_p(address))
    _address_of_handle(result)[0] = address
    return result


def get_object(name: str, kind: Any, owner: ctypes.c_void_p) -> Any:
    address = get(name, ctypes.c_void_p, owner)
    return wrap(kind, address) if address else None


def create(name: str, comm: Any, result: Any) -> None:
    """Gives an empty object the handle that a constructor makes."""
    call(name, ctypes.c_void_p(_communicator(PETSc.Comm(PETSc.Sys.getDefaultComm() if comm is None else comm))),
         _address_of_handle(result))


def handle(value: Any, kind: Any, optional: bool = False) -> ctypes.c_void_p:
    """An optimised PETSc checks no handle, and would crash on a wrong one."""
    if value is None and optional:
        return ctypes.c_void_p()
    if not isinstance(value, kind):
        raise TypeError(f"expected a {kind.__name__}, not {type(value).__name__}")
    if not value.handle:
        raise ValueError(f"the {kind.__name__} has not been created, or has been destroyed")
    return ctypes.c_void_p(value.handle)


def integer(value: int) -> Any:
    converted = Int(operator.index(value))
    if converted.value != value:
        raise OverflowError(f"{value} does not fit a PetscInt")
    return converted


def choice(value: Any, kind: Any) -> int:
    """The number of a member of an enumeration, which may be given by name as in the options."""
    if not isinstance(value, str):
        return int(kind(value))
    if value.upper() not in kind.__members__:
        raise ValueError(f"{value!r} is none of {', '.join(name.lower() for name in kind.__members__)}")
    return int(kind[value.upper()])


def array(kind: Any, values: Iterable[Any]) -> Any:
    entries = list(values)
    return (kind * len(entries))(*entries)
