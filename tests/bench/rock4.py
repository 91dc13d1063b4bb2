#!/usr/bin/env python3
"""Compute the coefficients of ROCK4, and print them as rock4.c reads them.

The construction is that of A. Abdulle, "Fourth order Chebyshev methods with recurrence relation", SIAM J. Sci.
Comput. 23(6), 2002. The stability polynomial of n + 4 stages is R = w P. The quartic w makes R agree with exp(z) to the
fourth order, and P is the orthogonal polynomial of degree n for the weight w^2 / sqrt(1 - x^2) on [-length, 0].
The recurrence of P gives n stages. Four more, with the stability polynomial w, meet the eight order conditions.
"""
import math

import numpy as np

DAMPING = 0.95  # the bound on |R| within the interval
MOST_DEGREE = 148  # the paper's; the rounding errors that the last four stages amplify grow as its eighth power
DEGREES = [*range(1, 20), *range(20, 40, 2), *range(40, 80, 4), *range(80, MOST_DEGREE, 6), MOST_DEGREE]
ESTIMATE = 0.01  # the coefficient of z^4 in the error estimate
LONGEST_CORRECTION = 0.1  # of the coefficients in one step of their search
TAYLOR = np.array([1 / math.factorial(k) for k in range(5)])

# A rooted tree is the tuple of its subtrees
LEAF = ()
TWO, BUSH, TALL = (LEAF,), (LEAF, LEAF), ((LEAF,),)
THIRD_ORDER = [LEAF, TWO, BUSH, TALL]
FOURTH_ORDER = [(LEAF,) * 3, (LEAF, TWO), (BUSH,), (TALL,)]
FIFTH_ORDER = [(LEAF,) * 4, (LEAF, LEAF, TWO), (TWO, TWO), (LEAF, BUSH), (LEAF, TALL), *((t,) for t in FOURTH_ORDER)]
TREES = THIRD_ORDER + FOURTH_ORDER + FIFTH_ORDER
CONDITIONS = len(THIRD_ORDER + FOURTH_ORDER)


def order(tree):
    return 1 + sum(map(order, tree))


def density(tree):
    return order(tree) * math.prod(map(density, tree))


def slope(series):
    """The B-series of h F(Y) from that of Y."""
    return np.array([math.prod(series[TREES.index(branch)] for branch in tree) for tree in TREES])


def correction(residual, x):
    """That of the Gauss-Newton method, of least norm."""
    r = residual(x)
    jacobian = np.array([(residual(x + 1e-7 * e) - r) / 1e-7 for e in np.eye(len(x))]).T
    return np.linalg.lstsq(jacobian, r, rcond=None)[0]


def newton(residual, x, tolerance):
    """A zero near x, or None."""
    for _ in range(30):
        if abs(residual(x)).max() < tolerance:
            return x
        x = x - correction(residual, x)
    return None


def recurrence(n, w, length):
    """Rows (mu, kappa) of P_j = (mu z + 1 + kappa) P_{j-1} - kappa P_{j-2}, by Stieltjes's procedure."""
    nodes = n + 5  # Gauss-Chebyshev quadrature is then exact
    z = -length * np.sin(np.pi * (np.arange(nodes) + 0.5) / (2 * nodes)) ** 2
    last, before = np.polyval(w[::-1], z), np.zeros(nodes)
    rows = []
    for j in range(n):
        alpha = (z * last) @ last / (last @ last)
        beta = (z * last) @ before / (before @ before) if j else 0
        mu = -1 / (alpha + beta)
        last, before = mu * ((z - alpha) * last - beta * before), last
        rows.append((mu, mu * beta))
    return rows


def run(rows, start, times_z):
    last = before = start
    for mu, kappa in rows:
        last, before = mu * times_z(last) + (1 + kappa) * last - kappa * before, last
    return last


def polynomial(n, length, guess):
    """The quartic, the recurrence and the largest |R| beyond its first minimum; None if there is no such R."""
    def defect(ratios):
        w = TAYLOR * [1, *ratios]
        series = run(recurrence(n, w, length), np.eye(5)[0], lambda p: np.array([0, *p[:-1]]))
        return np.convolve(w, series)[1:5] / TAYLOR[1:] - 1

    ratios = newton(defect, guess[1:] / TAYLOR[1:], 1e-9)
    if ratios is None:
        return None
    w = TAYLOR * [1, *ratios]
    rows = recurrence(n, w, length)
    z = -1 - (length - 1) * np.sin(np.linspace(0, np.pi / 2, 60 * (n + 4))) ** 2
    return w, rows, abs(np.polyval(w[::-1], z) * run(rows, np.ones_like(z), lambda p: z * p)).max()


def longest(n, guess, share):
    """The longest interval on which |R| is within the damping, by bisection, with its polynomial.

    The guess and the share, which is the length over the square of the stages, are those of a lower degree.
    """
    low, high, best = 0.99 * share * (n + 4) ** 2, 0.36 * (n + 4) ** 2, None
    for _ in range(12):
        length = (low + high) / 2
        found = polynomial(n, length, guess)
        if found and found[2] <= DAMPING:
            low, best = length, found
        else:
            high = length
    return low, best


def finish(start, x):
    """The B-series of h F at the four last stages and at the result, and that of the result."""
    slopes = [slope(start)]
    for row in x[0:1], x[1:3], x[3:6], x[6:10]:
        stage = start + row @ np.array(slopes)
        slopes.append(slope(stage))
    return np.array(slopes), stage


def finishing_method(rows, guess):
    """a21, a31, ..., a43 and b1, ..., b4, and the five weights of the estimate.

    The two free parameters keep the coefficients and the errors of the fifth order small.
    """
    start = run(rows, np.zeros(len(TREES)), slope)
    exact = np.array([1 / density(tree) for tree in TREES])
    weights = np.where(np.arange(len(TREES)) < CONDITIONS, 1e3, 1)

    def errors(y):
        return np.concatenate([weights * (finish(start, y)[1] - exact), 1e-3 * y])

    x = guess
    for _ in range(60):
        step = correction(errors, x)
        x = x - step * min(1 / 2, LONGEST_CORRECTION / np.linalg.norm(step))
    x = newton(lambda y: (finish(start, y)[1] - exact)[:CONDITIONS], x, 1e-13)
    if x is None:
        raise SystemExit(f"no method of the fourth order for the degree {len(rows)}")
    slopes = finish(start, x)[0]
    trees = [TREES.index(tree) for tree in [*THIRD_ORDER, (TALL,)]]
    return x, np.linalg.solve(slopes[:, trees].T, [0, 0, 0, 0, ESTIMATE])


def main():
    w, x = TAYLOR * 0.7 ** np.arange(5), 0.7 * np.array([1 / 2, 0, 1 / 2, 0, 0, 1, 1 / 6, 1 / 3, 1 / 3, 1 / 6])
    share = 0.2
    for n in DEGREES:
        length, found = longest(n, w, share)
        if not found:
            raise SystemExit(f"no stability polynomial for the degree {n}")
        w, rows, _ = found
        share = length / (n + 4) ** 2
        x, estimate = finishing_method(rows, x)
        print(n, length, *x, *estimate, *(value for row in rows for value in row))


if __name__ == "__main__":
    main()
