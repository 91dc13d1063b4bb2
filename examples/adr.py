"""Solves the advection-diffusion-reaction problem of adr.c with SciPy's solve_ivp:

    python3 adr.py [points]
"""
import sys
from typing import Any

import numpy as np
import scipy.sparse as sparse
from scipy.integrate import solve_ivp

import epbm

EPSILON, DELTA, GAMMA = 1e-2, -10, 100
points = int(sys.argv[1]) if len(sys.argv) > 1 else 200

# Central differences along a line; at either end the ghost point mirrors the inner neighbour
diffusion, advection = EPSILON * (points - 1) ** 2, DELTA * (points - 1) / 2
line = sparse.diags([diffusion - advection, -2 * diffusion, diffusion + advection], [-1, 0, 1], (points, points))
line = line.tolil()
line[0, 1] = line[-1, -2] = 2 * diffusion
L = sparse.kronsum(line, line, format="csr")


def f(t: float, u: Any) -> Any:
    return L @ u + GAMMA * u * (u - 0.5) * (1 - u)


def jacobian(t: float, u: Any) -> Any:
    return L + sparse.diags(GAMMA * (3 * u * (1 - u) - 0.5))


x = np.linspace(0, 1, points)
u0 = 256 * np.outer(x * (1 - x), x * (1 - x)).ravel() ** 2 + 0.3
result = solve_ivp(f, (0, 0.01), u0, method=epbm.EPBM, jac=jacobian, rtol=1e-9, atol=1e-9)
if not result.success:
    sys.exit(result.message)
u = result.y[:, -1]
print(f"{len(result.t) - 1} steps: min {u.min():.8f} max {u.max():.8f} mean {u.mean():.8f}")
