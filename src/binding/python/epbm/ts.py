"""The functions of epbm.h, for a petsc4py TS. As in C, a setter does nothing on a TS of another type."""
from __future__ import annotations

import enum
from ctypes import POINTER, byref, c_int, c_void_p
from typing import Any, List, NamedTuple, Optional, Sequence, Union

from ._calls import Int, PETSc, Real, array, call, choice, get, get_object, handle, integer
from .phi import PhiSolver


class TSEPBMNodeType(enum.IntEnum):
    """Where the nodes of a block lie."""
    LEGENDRE = 0
    CHEBYSHEV = 1
    EQUISPACED = 2
    USER = 3
    IMAGINARY_A = 4
    IMAGINARY_B = 5


class TSEPBMStrategy(enum.IntEnum):
    """Which nodes the polynomial for an output interpolates."""
    PMFC = 0
    SMFC = 1
    SMVC = 2


class TSExpRKType(enum.IntEnum):
    """The method of the type "exprk"."""
    EPIRK4S3 = 0
    ETDRK4 = 1


class TSExpCounts(NamedTuple):
    """The work of an exponential type."""
    functions: int
    jacobians: int
    products: int
    reductions: int


def _handle(ts: PETSc.TS) -> c_void_p:
    return handle(ts, PETSc.TS)


def _get_list(name: str, kind: Any, ts: PETSc.TS) -> List[Any]:
    count, values = Int(), POINTER(kind)()
    call(name, _handle(ts), byref(count), byref(values))
    return list(values[:count.value]) if values else []


def TSExpGetPhiSolver(ts: PETSc.TS) -> PhiSolver:
    """The solver that does the matrix work of the steps."""
    phi: PhiSolver = get_object("TSExpGetPhiSolver", PhiSolver, _handle(ts))
    return phi


def TSExpGetCounts(ts: PETSc.TS) -> TSExpCounts:
    """The values of F, Jacobians, products and reductions so far; zeros for another type."""
    counts = [Int() for _ in TSExpCounts._fields]
    call("TSExpGetCounts", _handle(ts), *map(byref, counts))
    return TSExpCounts(*(count.value for count in counts))


def TSExpGetMassKSP(ts: PETSc.TS) -> PETSc.KSP:
    """The solver for a mass matrix, where one is needed."""
    return get_object("TSExpGetMassKSP", PETSc.KSP, _handle(ts))


def TSExpSetLinearOperator(ts: PETSc.TS, L: PETSc.Mat) -> None:
    """Poses u' = L u + N(t, u), where N is the RHSFunction."""
    call("TSExpSetLinearOperator", _handle(ts), handle(L, PETSc.Mat))


def TSExpSetLinearDiagonal(ts: PETSc.TS, diagonal: PETSc.Vec) -> None:
    """Poses u' = L u + N(t, u) with a diagonal L."""
    call("TSExpSetLinearDiagonal", _handle(ts), handle(diagonal, PETSc.Vec))


def TSExpGetLinearOperator(ts: PETSc.TS) -> Optional[PETSc.Mat]:
    """The L that was posed, or None."""
    return get_object("TSExpGetLinearOperator", PETSc.Mat, _handle(ts))


def TSExpSetPartitioned(ts: PETSc.TS, partitioned: bool) -> None:
    """Keeps the linear or implicit part in place of the Jacobian."""
    call("TSExpSetPartitioned", _handle(ts), bool(partitioned))


def TSExpGetPartitioned(ts: PETSc.TS) -> bool:
    """Whether the linear or implicit part stands for the Jacobian."""
    return bool(get("TSExpGetPartitioned", c_int, _handle(ts)))


def TSExpSetJacobianLag(ts: PETSc.TS, lag: int) -> None:
    """Sets the steps between Jacobians; -1 leaves them to the method."""
    call("TSExpSetJacobianLag", _handle(ts), integer(lag))


def TSExpGetJacobianLag(ts: PETSc.TS) -> int:
    """The steps between Jacobians."""
    return int(get("TSExpGetJacobianLag", Int, _handle(ts)))


def TSExpSetPreferDifferences(ts: PETSc.TS, prefer: bool) -> None:
    """Allows differences of F on a DMDA where they are cheaper than the Jacobian given."""
    call("TSExpSetPreferDifferences", _handle(ts), bool(prefer))


def TSExpGetPreferDifferences(ts: PETSc.TS) -> bool:
    """Whether differences may replace the Jacobian given."""
    return bool(get("TSExpGetPreferDifferences", c_int, _handle(ts)))


def TSExpSetMaxVectors(ts: PETSc.TS, vectors: int) -> None:
    """Bounds the memory beyond the Jacobian, in vectors of the solution's size."""
    call("TSExpSetMaxVectors", _handle(ts), integer(vectors))


def TSExpGetMaxVectors(ts: PETSc.TS) -> int:
    """The vectors that are allowed."""
    return int(get("TSExpGetMaxVectors", Int, _handle(ts)))


def TSExpSetLooks(ts: PETSc.TS, looks: int) -> None:
    """Evaluates F at least once in each such part of the time span, to find pulses; 0 for no search."""
    call("TSExpSetLooks", _handle(ts), integer(looks))


def TSExpGetLooks(ts: PETSc.TS) -> int:
    """The parts of the time span in which F is evaluated."""
    return int(get("TSExpGetLooks", Int, _handle(ts)))


def TSExpSetAutonomous(ts: PETSc.TS, autonomous: bool) -> None:
    """Says that F does not depend on t, which spares the search for pulses."""
    call("TSExpSetAutonomous", _handle(ts), bool(autonomous))


def TSExpGetAutonomous(ts: PETSc.TS) -> bool:
    """Whether F is said not to depend on t."""
    return bool(get("TSExpGetAutonomous", c_int, _handle(ts)))


def TSEPBMSetNodes(ts: PETSc.TS, q: int) -> None:
    """Sets the number of nodes; -1 leaves it to the method."""
    call("TSEPBMSetNodes", _handle(ts), integer(q))


def TSEPBMGetNodes(ts: PETSc.TS) -> int:
    """The number of nodes that was asked for."""
    return int(get("TSEPBMGetNodes", Int, _handle(ts)))


def TSEPBMSetAlpha(ts: PETSc.TS, alpha: float) -> None:
    """Sets the step over the node radius."""
    call("TSEPBMSetAlpha", _handle(ts), Real(alpha))


def TSEPBMGetAlpha(ts: PETSc.TS) -> float:
    """The step over the node radius."""
    return float(get("TSEPBMGetAlpha", Real, _handle(ts)))


def TSEPBMSetIterations(ts: PETSc.TS, kappa: int) -> None:
    """Sets the iterations after each step."""
    call("TSEPBMSetIterations", _handle(ts), integer(kappa))


def TSEPBMGetIterations(ts: PETSc.TS) -> int:
    """The iterations after each step."""
    return int(get("TSEPBMGetIterations", Int, _handle(ts)))


def TSEPBMSetNodeType(ts: PETSc.TS, node_type: Union[TSEPBMNodeType, str]) -> None:
    """Chooses where the nodes lie."""
    call("TSEPBMSetNodeType", _handle(ts), choice(node_type, TSEPBMNodeType))


def TSEPBMGetNodeType(ts: PETSc.TS) -> TSEPBMNodeType:
    """Where the nodes lie."""
    return TSEPBMNodeType(get("TSEPBMGetNodeType", c_int, _handle(ts)))


def TSEPBMSetStrategy(ts: PETSc.TS, strategy: Union[TSEPBMStrategy, str]) -> None:
    """Chooses the nodes that the propagator interpolates."""
    call("TSEPBMSetStrategy", _handle(ts), choice(strategy, TSEPBMStrategy))


def TSEPBMGetStrategy(ts: PETSc.TS) -> TSEPBMStrategy:
    """The nodes that the propagator interpolates."""
    return TSEPBMStrategy(get("TSEPBMGetStrategy", c_int, _handle(ts)))


def TSEPBMSetIteratorStrategy(ts: PETSc.TS, strategy: Union[TSEPBMStrategy, str]) -> None:
    """Chooses the nodes that the iterator interpolates."""
    call("TSEPBMSetIteratorStrategy", _handle(ts), choice(strategy, TSEPBMStrategy))


def TSEPBMGetIteratorStrategy(ts: PETSc.TS) -> TSEPBMStrategy:
    """The nodes that the iterator interpolates."""
    return TSEPBMStrategy(get("TSEPBMGetIteratorStrategy", c_int, _handle(ts)))


def TSEPBMSetStrategyIndex(ts: PETSc.TS, index: int) -> None:
    """Sets the first node that is interpolated, counted from 1; -1 for the usual one."""
    call("TSEPBMSetStrategyIndex", _handle(ts), integer(index))


def TSEPBMGetStrategyIndex(ts: PETSc.TS) -> int:
    """The first node that is interpolated."""
    return int(get("TSEPBMGetStrategyIndex", Int, _handle(ts)))


def TSEPBMSetNodeValues(ts: PETSc.TS, z: Sequence[float]) -> None:
    """Sets nodes of your own, ascending in [-1, 1]."""
    call("TSEPBMSetNodeValues", _handle(ts), Int(len(z)), array(Real, z))


def TSEPBMGetNodeValues(ts: PETSc.TS) -> List[float]:
    """The nodes that were set."""
    return _get_list("TSEPBMGetNodeValues", Real, ts)


def TSEPBMSetEndpoints(ts: PETSc.TS, k: Sequence[int]) -> None:
    """Sets the node, counted from 1, that each output is integrated from, or one for all."""
    call("TSEPBMSetEndpoints", _handle(ts), Int(len(k)), array(Int, map(integer, k)))


def TSEPBMGetEndpoints(ts: PETSc.TS) -> List[int]:
    """The endpoints that were set."""
    return _get_list("TSEPBMGetEndpoints", Int, ts)


def TSEABSetOrder(ts: PETSc.TS, order: int) -> None:
    """Sets the order of the type "eab"."""
    call("TSEABSetOrder", _handle(ts), integer(order))


def TSEABGetOrder(ts: PETSc.TS) -> int:
    """The order of the type "eab"."""
    return int(get("TSEABGetOrder", Int, _handle(ts)))


def TSESDCSetNodes(ts: PETSc.TS, nodes: int) -> None:
    """Sets the nodes of the type "esdc", both ends of the step included."""
    call("TSESDCSetNodes", _handle(ts), integer(nodes))


def TSESDCGetNodes(ts: PETSc.TS) -> int:
    """The nodes of the type "esdc"."""
    return int(get("TSESDCGetNodes", Int, _handle(ts)))


def TSESDCSetSweeps(ts: PETSc.TS, sweeps: int) -> None:
    """Sets the corrections of the type "esdc"; -1 is one less than the nodes."""
    call("TSESDCSetSweeps", _handle(ts), integer(sweeps))


def TSESDCGetSweeps(ts: PETSc.TS) -> int:
    """The corrections of the type "esdc"."""
    return int(get("TSESDCGetSweeps", Int, _handle(ts)))


def TSExpRKSetType(ts: PETSc.TS, method: Union[TSExpRKType, str]) -> None:
    """Chooses the method of the type "exprk"."""
    call("TSExpRKSetType", _handle(ts), choice(method, TSExpRKType))


def TSExpRKGetType(ts: PETSc.TS) -> TSExpRKType:
    """The method of the type "exprk"."""
    return TSExpRKType(get("TSExpRKGetType", c_int, _handle(ts)))
