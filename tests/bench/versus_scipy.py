#!/usr/bin/env python3
"""Time the Python package against SciPy: expm_multiply on its defaults, and solve_ivp to equal errors."""
import math
import time
from typing import Any, Callable, Dict, Iterator, List, Tuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
import scipy.sparse.linalg
from scipy.integrate import solve_ivp

import epbm
from harness import common_parser, figure, harness_from, progress

ERRORS = (1e-4, 1e-7)
CUT_OFF = 1.25  # times the fastest of SciPy's methods so far
REPEAT_SECONDS = 1.0


class Late(Exception):
    pass


def timed(work: Callable[[], Any]) -> Tuple[float, Any]:
    """The least time of up to five runs, or of one that is long."""
    times: List[float] = []
    while len(times) < 5 and (not times or sum(times) < REPEAT_SECONDS):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def distance(got: Any, expected: Any) -> float:
    return float(np.abs(got - expected).max() / np.abs(expected).max())


def second_difference(n: int) -> Any:
    """On the cells of the unit interval, with no flux through its ends."""
    return sparse.diags([np.ones(n - 1), np.r_[-1, np.full(n - 2, -2), -1], np.ones(n - 1)], [-1, 0, 1]) * n ** 2


def exponentials() -> Iterator[Tuple[str, Any, Any]]:
    counts, one = np.arange(302.0), sparse.identity(302)
    birth = sparse.diags([np.ones(301), np.r_[-np.ones(301), 0]], [-1, 0])
    death = sparse.diags([-counts, counts[1:]], [0, 1])
    genes = sparse.kron(100 * birth + death, one) + sparse.kron(sparse.diags(counts), birth) + sparse.kron(one, death)
    yield "master equation of mRNA and protein", 10 * genes.tocsr(), np.eye(1, 302 ** 2)[0]
    random = np.random.default_rng(0)
    plane = sparse.kronsum(second_difference(256), second_difference(256), format="csr")
    yield "heat, 256², random start", 0.01 * plane, random.random(256 ** 2)
    yield "Schrödinger, 256², random start", 1e-3j * plane, random.random(256 ** 2) + 0j
    yield "heat, 1-D", 0.01 * second_difference(200).tocsr(), random.random(200)
    yield "random and dense", random.standard_normal((10, 10)), random.random(10)


def compare_exponentials() -> Iterator[Dict[str, object]]:
    for name, A, b in exponentials():
        peers = {"expm_multiply": timed(lambda: scipy.sparse.linalg.expm_multiply(A, b))}
        if len(b) <= 1000:
            dense = A.toarray() if sparse.issparse(A) else A
            peers["expm"] = timed(lambda: scipy.linalg.expm(dense) @ b)
        best = min(peers, key=lambda peer: peers[peer][0])
        seconds, result = timed(lambda: epbm.expm_multiply(A, b))
        yield {"problem": name, "unknowns": len(b), "epbm": figure(seconds),
               "SciPy": f"{figure(peers[best][0])} {best}", "ratio": figure(peers[best][0] / seconds),
               "difference": f"{distance(result, peers[best][1]):.0e}"}


def brusselator(n: int) -> Dict[str, Any]:
    plane = 0.02 * sparse.kronsum(second_difference(n), second_difference(n))
    L, x = sparse.block_diag([plane, plane], format="csr"), (np.arange(n) + 0.5) / n

    def f(t: float, y: Any) -> Any:
        u, v = y.reshape(2, -1)
        exchange = u * u * v - 3 * u
        return L @ y + np.r_[1 + exchange - u, -exchange]

    def jac(t: float, y: Any) -> Any:
        u, v = y.reshape(2, -1)
        return L + sparse.diags([3 - 2 * u * v, np.r_[2 * u * v - 4, -u * u], u * u], [-n * n, 0, n * n], format="csr")
    return dict(fun=f, jac=jac, t_span=(0, 1), y0=np.r_[np.repeat(2 + 0.25 * x, n), np.tile(1 + 0.8 * x, n)])


def allen_cahn(n: int, dimension: int) -> Dict[str, Any]:
    line, wave = 0.025 * second_difference(n), np.cos(4 * np.pi * (np.arange(n) + 0.5) / n)
    L = (sparse.kronsum(line, line) if dimension == 2 else line).tocsr()
    return dict(fun=lambda t, u: L @ u + u - u * u * u, jac=lambda t, u: L + sparse.diags(1 - 3 * u * u), t_span=(0, 1),
                y0=0.1 + 0.1 * (np.outer(wave, wave).ravel() if dimension == 2 else wave))


def van_der_pol() -> Dict[str, Any]:
    return dict(fun=lambda t, y: [y[1], 100 * (1 - y[0] ** 2) * y[1] - y[0]], t_span=(0, 200), y0=[2, 0],
                jac=lambda t, y: [[0, 1], [-200 * y[0] * y[1] - 1, 100 * (1 - y[0] ** 2)]])


def integrate(problem: Dict[str, Any], method: Any, tolerance: float, limit: float = math.inf) -> Any:
    """The final value alone is kept, and without dense output."""
    deadline, options = time.perf_counter() + limit, dict(rtol=tolerance, atol=tolerance, jac=problem["jac"])
    if method == "LSODA" and sparse.issparse(problem["jac"](0, np.asarray(problem["y0"]))):
        options = dict(rtol=tolerance, atol=tolerance, lband=1, uband=1)
    elif method in ("RK23", "RK45", "DOP853"):
        del options["jac"]
    stepper = getattr(scipy.integrate, method) if isinstance(method, str) else method
    solver = stepper(problem["fun"], problem["t_span"][0], problem["y0"], problem["t_span"][1], **options)
    while solver.status == "running":
        if time.perf_counter() > deadline:
            raise Late
        solver.step()
    return solver.y


def time_to_error(problem: Dict[str, Any], method: Any, reference: Any, error: float, limit: float) -> float:
    """At the loosest tolerance that reaches the error, of two to a decade."""
    tolerance = 10 * error
    while tolerance > 1e-13:
        try:
            seconds, y = timed(lambda: integrate(problem, method, tolerance, limit))
        except Late:
            break
        if distance(y, reference) <= error:
            return seconds
        tolerance /= 10 ** (max(1, math.floor(2 * math.log10(distance(y, reference) / error))) / 2)
    return math.inf


def compare_integrators() -> Iterator[Dict[str, object]]:
    large, small = ["BDF", "RK23", "RK45", "DOP853", "Radau"], ["LSODA", "BDF", "Radau", "RK45"]
    for name, problem, peers in [("brusselator, 200²", brusselator(200), large),
                                 ("allen-cahn, 256²", allen_cahn(256, 2), large),
                                 ("allen-cahn, 1-D", allen_cahn(200, 1), small),
                                 ("van der Pol", van_der_pol(), small)]:
        span = problem["t_span"]
        reference = solve_ivp(problem["fun"], span, problem["y0"], "DOP853", span[1:], rtol=1e-12, atol=1e-12).y[:, 0]
        for error in ERRORS:
            times: Dict[str, float] = {}
            for peer in peers:
                limit = CUT_OFF * min(times.values(), default=math.inf)
                times[peer] = time_to_error(problem, peer, reference, error, limit)
                progress(f"{name}, {error:.0e}: {peer} {figure(times[peer])}")
            best = min(times, key=times.__getitem__)
            seconds = time_to_error(problem, epbm.EPBM, reference, error, math.inf)
            yield {"problem": name, "unknowns": len(reference), "error": f"{error:.0e}", "epbm": figure(seconds),
                   "SciPy": f"{figure(times[best])} {best}", "ratio": figure(times[best] / seconds)}


def main() -> None:
    np.seterr(over="ignore", invalid="ignore")  # the explicit methods try unstable steps
    harness = harness_from(common_parser(__doc__).parse_args())
    harness.publish("python-expm", list(compare_exponentials()), f"Seconds, with SciPy {scipy.__version__}.")
    harness.publish("python-ivp", list(compare_integrators()), "Seconds; a method that takes a Jacobian is given it.")


if __name__ == "__main__":
    main()
