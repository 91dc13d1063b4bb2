"""EPBM against SciPy's methods and closed forms, on seeded draws. SEEDS in the environment asks for more."""
import os
import pickle
import signal
import unittest
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse as sparse
from scipy.integrate import solve_ivp

import epbm

SEEDS = range(int(os.environ.get("SEEDS", 36)))
TIGHT = dict(rtol=1e-9, atol=1e-9)


def solve(*arguments, **options):
    result = solve_ivp(*arguments, method=epbm.EPBM, **options)
    assert result.success, result.message
    return result


def oscillator(t, y):
    return [y[1], -y[0]]


def robertson(t, y):
    first, second, third = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [second - first, first - second - third, third]


class Draw:
    """Diffusion, advection, a cubic reaction and a forcing, all of them stable in the direction of the span."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        n, self.sign = random.choice([1, 3, 20, 90]), random.choice([-1, 1])
        turn = 1 + 0.5j if random.random() < 0.4 else 1
        self.A = sparse.diags([1.2, -2, 0.8], [-1, 0, 1], (n, n), format="csr") * (10 ** random.uniform(-1, 2.5) * turn)
        self.forcing, self.cubic = random.standard_normal(n), random.choice([0, 1])
        self.y0 = (random.uniform(-1, 1, 2 * n) * turn).astype(np.result_type(np.float32, turn))[::2]
        start = random.choice([0, -3, 20])
        self.span = (start, start + self.sign * random.uniform(0.5, 2))
        self.tolerance = 10 ** random.uniform(-9, -4)
        self.options = [{}, dict(jac=self.jacobian), dict(jac=lambda t, y: self.jacobian(t, y).toarray().tolist()),
                        dict(jac=(self.sign * self.A).tocoo()), dict(jac=self.sign * self.A.toarray()),
                        dict(jac_sparsity=self.A != 0)][seed % 6]
        self.options.update(rtol=self.tolerance, atol=self.tolerance * (random.uniform(0.1, 1, n) if seed % 4 else 1))

    def f(self, t, y):
        return self.sign * (self.A @ y - self.cubic * y ** 3 + np.cos(3 * t) * self.forcing)

    def jacobian(self, t, y):
        return self.sign * (self.A - sparse.diags(3 * self.cubic * y ** 2))


class Ivp(unittest.TestCase):
    def test_it_agrees_with_scipy_and_changes_nothing(self):
        for seed in SEEDS:
            with self.subTest(seed=seed):
                draw = Draw(seed)
                times = draw.span[0] + np.diff(draw.span) * np.r_[0, np.geomspace(1e-5, 0.999, 30)]
                inputs = [draw.y0, *(value for value in draw.options.values() if not callable(value))]
                before = pickle.dumps(inputs)
                got = solve(draw.f, draw.span, draw.y0, t_eval=times, dense_output=True, **draw.options)
                self.assertEqual(before, pickle.dumps(inputs))
                expected = solve_ivp(draw.f, draw.span, draw.y0, "DOP853", None, True, rtol=1e-13, atol=1e-13).sol
                self.assertEqual(got.sol.ts[-1], draw.span[1])
                self.assertLess(np.abs(got.y - expected(times)).max(), 30 * draw.tolerance)
                times = np.linspace(*draw.span, 41)
                kept = pickle.loads(pickle.dumps(got.sol))
                self.assertLess(np.abs(kept(times) - expected(times)).max(), 30 * draw.tolerance)

    def test_very_stiff(self):
        for options in {}, dict(jac_sparsity=np.ones((3, 3))):
            options = dict(options, rtol=1e-7, atol=[1e-10, 1e-14, 1e-10], t_eval=np.geomspace(1e-5, 1e9, 15))
            expected = solve_ivp(robertson, (0, 1e9), [1, 0, 0], "Radau", **{**options, "rtol": 1e-9})
            np.testing.assert_allclose(solve(robertson, (0, 1e9), [1, 0, 0], **options).y, expected.y, 1e-4, 1e-12)

    def test_a_sparsity_pattern_is_coloured(self):
        n = 3000
        A = sparse.diags([1.0, -2, 1], [-1, 0, 1], (n, n), format="csr") * (n + 1) ** 2
        mode = np.sin(np.pi * np.arange(1, n + 1) / (n + 1))
        result = solve(lambda t, y: A @ y, (0, 0.1), mode, jac_sparsity=A, rtol=1e-6, atol=1e-8)
        np.testing.assert_allclose(result.y[:, -1], np.exp(-0.1 * np.pi ** 2) * mode, 1e-5)
        self.assertLess(result.nfev, 1000)

    def test_a_function_that_is_not_analytic(self):
        result = solve(lambda t, y: 1j * np.abs(y) ** 2 * y, (0, 2), [2 + 0j], **TIGHT)
        np.testing.assert_allclose(result.y[0, -1], 2 * np.exp(8j), 1e-6)

    def test_no_event_is_passed_over(self):
        for sign in 1, -1:
            result = solve(oscillator, (0, sign * 100), [0, 1], events=lambda t, y: y[0], jac=[[0, 1], [-1, 0]],
                           **TIGHT)
            np.testing.assert_allclose(result.t_events[0], sign * np.pi * np.arange(32), atol=1e-6)

    def test_a_terminal_event_ends_an_endless_span(self):
        def ground(t, y, gravity):
            return y[0]
        ground.terminal, ground.direction = True, -1
        result = solve(lambda t, y, gravity: [y[1], -gravity], (0, np.inf), [0, 10], events=ground, args=(4,), **TIGHT)
        np.testing.assert_allclose(result.t_events[0], [5])

    def test_steps(self):
        result = solve(oscillator, (1, -2), (0, 1), max_step=0.125, first_step=1e-3)
        self.assertAlmostEqual(result.t[1], 0.999, 12)
        self.assertLessEqual(np.abs(np.diff(result.t)).max(), 0.125 + 1e-14)
        self.assertEqual(result.t[-1], -2)
        for end in 1e-30, 1e30:
            result = solve(lambda t, y: -y / end, (0, end), [1], rtol=1e-8, atol=0)
            np.testing.assert_allclose(result.y[0, -1], np.exp(-1), 1e-6)

    def test_edges(self):
        self.assertEqual(solve(oscillator, (1, 1), [0, 1]).y.shape, (2, 2))
        self.assertEqual(solve(lambda t, y: y, (0, 1), []).y.size, 0)
        np.testing.assert_allclose(solve(lambda t, y: 2, (0, 1), [1], jac=[[0]]).y[0, -1], 3)
        result = solve(lambda t, y: np.vstack([y[1, :], -y[0, :]]), (0, 1), [0, 1], vectorized=True, **TIGHT)
        np.testing.assert_allclose(result.y[0, -1], np.sin(1), 1e-7)

        def in_place(t, y):
            y *= -1
            return y
        np.testing.assert_allclose(solve(in_place, (0, 1), [1], **TIGHT).y[0, -1], np.exp(-1), 1e-7)
        self.assertWarnsRegex(UserWarning, "min_step", solve, oscillator, (0, 1), [0, 1], min_step=1)
        self.assertWarnsRegex(UserWarning, "rtol", solve, oscillator, (0, 1), [0, 1], rtol=0)

    def test_bad_input_is_named(self):
        for kind, text, changes in [
                (ValueError, "y0 holds a NaN", dict(y0=[0, np.nan])),
                (ValueError, "1-dim", dict(y0=[[0, 1]])),
                (ValueError, "shape", dict(fun=lambda t, y: [1, 2, 3])),
                (ValueError, "NaN", dict(fun=lambda t, y: y * np.nan)),
                (ValueError, "shape", dict(fun=lambda t, y: y if t == 0 else [1])),
                (ValueError, "span", dict(t_span=(0, np.nan))),
                (TypeError, "complex", dict(fun=lambda t, y: 1j * y)),
                (TypeError, "numbers", dict(fun=lambda t, y: None)),
                (ValueError, "Jacobian", dict(jac=np.eye(3))),
                (ValueError, "Jacobian", dict(jac=lambda t, y: y)),
                (ValueError, "NaN", dict(jac=lambda t, y: np.full((2, 2), np.nan))),
                (ValueError, "atol", dict(atol=[1, 2, 3])),
                (ValueError, "jac_sparsity", dict(jac_sparsity=np.eye(3))),
                (ValueError, "atol", dict(atol=-1)),
                (ValueError, "max_step", dict(max_step=0)),
                (ValueError, "first_step", dict(first_step=2))]:
            self.assertRaisesRegex(kind, text, solve, **{**dict(fun=oscillator, t_span=(0, 1), y0=[0, 1]), **changes})

    def test_a_failure_is_no_success(self):
        for f in lambda t, y: y ** 2, lambda t, y: y if t < 1 else y * np.nan:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                result = solve_ivp(f, (0, 2), [1], epbm.EPBM, **TIGHT)
            self.assertEqual(result.status, -1)
            self.assertAlmostEqual(result.t[-1], 1, 4)
            self.assertTrue(np.isfinite(result.y).all())

    def test_exceptions_come_back_as_themselves(self):
        own = KeyError("mine")

        def fail(t, y):
            raise own

        def interrupt(t, y):
            signal.raise_signal(signal.SIGINT)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for f, jac in (lambda t, y: -y if t < 0.5 else fail(t, y), None), (oscillator, fail):
            with self.assertRaises(KeyError) as caught:
                solve(f, (0, 1), [1, 2], jac=jac)
            self.assertIs(caught.exception, own)
        self.assertRaises(KeyboardInterrupt, solve, lambda t, y: -y if t < 0.5 else interrupt(t, y), (0, 1), [1])

    def test_threads_and_nesting(self):
        def decay(rate):
            return solve(lambda t, y: -rate * epbm.expm_multiply([[0]], y), (0, 1), [1], **TIGHT).y[0, -1]
        with ThreadPoolExecutor(3) as pool:
            np.testing.assert_allclose(list(pool.map(decay, [1, 2, 3])), np.exp([-1, -2, -3]), 1e-6)

    def test_a_solver_is_freed_at_once(self):
        def jac(t, y):
            return [[0, 1], [-1, 0]]
        solver = epbm.EPBM(oscillator, 0, [0, 1], 1, jac=jac)
        solver.step()
        interpolant, reference = solver.dense_output(), weakref.ref(jac)
        self.assertGreater(min(solver.nfev, solver.njev, solver.ts.getStepNumber()), 0)
        del solver, jac
        self.assertIsNone(reference())
        np.testing.assert_array_equal(interpolant(0), [0, 1])


if __name__ == "__main__":
    unittest.main()
