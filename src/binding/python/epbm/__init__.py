"""Exponential time integrators and phi-functions, on PETSc.

For SciPy's users there are EPBM, a method for solve_ivp, and expm_multiply and phi_multiply.
For petsc4py's, importing this package registers the TS types "epbm", "eab", "esdc" and "exprk".
It also offers PhiSolver, and the functions of epbm.h under their own names, such as TSEPBMSetNodes.

The import does not start PETSc, so petsc4py.init() may come before or after it. Using any of these names does.
"""
import importlib
from typing import TYPE_CHECKING, Any, List

from . import _library
from ._version import __version__ as __version__  # noqa: F401

if TYPE_CHECKING:
    from .expm import expm_multiply as expm_multiply, phi_multiply as phi_multiply  # noqa: F401
    from .ivp import EPBM as EPBM  # noqa: F401
    from .phi import PhiSolver as PhiSolver  # noqa: F401
    from .ts import *  # noqa: F401, F403

_MODULES = {"EPBM": "ivp", "PhiSolver": "phi", "expm_multiply": "expm", "phi_multiply": "expm"}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name in _MODULES or name.startswith("TS"):
        module = importlib.import_module(f".{_MODULES.get(name, 'ts')}", __name__)
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> List[str]:
    return [*_MODULES, *(name for name in dir(importlib.import_module(".ts", __name__)) if name.startswith("TS"))]


_library.register()
