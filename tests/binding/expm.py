"""expm_multiply and phi_multiply against SciPy, on seeded draws. SEEDS in the environment asks for more."""
import os
import pickle
import unittest

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, expm_multiply

import epbm

SEEDS = range(int(os.environ.get("SEEDS", 60)))
FORMS = [np.asarray, np.asfortranarray, np.ndarray.tolist, aslinearoperator, sparse.csr_matrix, sparse.csc_matrix,
         sparse.coo_matrix, sparse.lil_matrix, sparse.dok_matrix, sparse.bsr_matrix, sparse.dia_matrix,
         getattr(sparse, "csr_array", sparse.csr_matrix), lambda A: np.repeat(A, 2, axis=1)[:, ::2]]


def entries(random, shape):
    values = random.standard_normal(shape)
    kind = random.choice(["float64", "float32", "int16", "complex128", "complex64"])
    return (2 * values + (1j * random.standard_normal(shape) if "complex" in kind else 0)).astype(kind)


def draw_matrix(random):
    n = random.choice([1, 2, 7, 30, 45])
    A = entries(random, (n, n)) * (random.random((n, n)) < random.choice([0.03, 0.2, 1]))
    return [A, A - A.conj().T, np.triu(A), -(A @ A.conj().T)][random.integers(4)]


def error(got, expected, data):
    return np.linalg.norm(got - expected) / (np.linalg.norm(expected) + 1e-3 * np.linalg.norm(data) + 1e-300)


def heat(n):
    return sparse.diags([1.0, -2, 1], [-1, 0, 1], (n, n), format="csr") * (n + 1) ** 2


class Expm(unittest.TestCase):
    def test_it_agrees_with_scipy_and_changes_nothing(self):
        for seed in SEEDS:
            with self.subTest(seed=seed):
                random = np.random.default_rng(seed)
                A = draw_matrix(random)
                B = entries(random, [(2 * len(A),), (2 * len(A), 1), (2 * len(A), 3)][random.integers(3)])[::2]
                grid = [{}, dict(start=0, stop=0.3, num=4), dict(start=0.1, stop=0.2, num=3, endpoint=False)][seed % 3]
                given = FORMS[seed % len(FORMS)](A)
                before = pickle.dumps((B, A if isinstance(given, LinearOperator) else given))
                got = epbm.expm_multiply(given, B, **grid)
                self.assertEqual(before, pickle.dumps((B, A if isinstance(given, LinearOperator) else given)))
                wide = np.result_type(A, B, float)
                expected = expm_multiply(A.astype(wide), B.astype(wide), **grid)
                self.assertEqual((got.shape, got.dtype), (expected.shape, expected.dtype))
                self.assertLess(error(got, expected, B), 1e-9)

    def test_phi_functions_agree_with_an_augmented_exponential(self):
        for seed in SEEDS:
            with self.subTest(seed=seed):
                random = np.random.default_rng(seed)
                A, p = draw_matrix(random), random.integers(1, 5)
                n, times = len(A), random.uniform(-0.01, 0.3, 3)
                U = np.array([entries(random, n) for _ in range(p + 1)])
                U[0] *= seed % 2
                whole = np.block([[A, U[:0:-1].T], [np.zeros((p, n)), np.eye(p, k=1)]])
                expected = [(scipy.linalg.expm(t * whole) @ np.r_[U[0], np.eye(p)[-1]])[:n] for t in times]
                terms = U if seed % 2 else [None, *U[1:]]
                self.assertLess(error(epbm.phi_multiply(FORMS[seed % len(FORMS)](A), terms, times), expected, U), 1e-9)
                self.assertLess(error(epbm.phi_multiply(A, terms, times[0], rtol=1e-6), expected[0], U), 1e-6)

    def test_any_stiffness_on_the_defaults(self):
        for n in 100, 5000:
            x = np.arange(1, n + 1) / (n + 1)
            slow, fast = np.sin(np.pi * x), np.sin(n * np.pi * x)
            expected = np.exp(-(2 * (n + 1) * np.sin(np.pi / 2 / (n + 1))) ** 2) * slow
            self.assertLess(error(epbm.expm_multiply(heat(n), slow + fast), expected, 0), 1e-7)

    def test_a_common_decay_costs_no_digits(self):
        A, b = heat(300) / 1e4 - 200 * sparse.identity(300), np.cos(np.arange(300))
        np.testing.assert_allclose(epbm.expm_multiply(A, b), np.exp(-200) * expm_multiply(heat(300) / 1e4, b), 1e-7)

    def test_edges(self):
        self.assertEqual(epbm.expm_multiply(np.eye(2), [1, 2], 0, 1).shape, (50, 2))
        self.assertEqual(epbm.expm_multiply(np.zeros((0, 0)), np.zeros(0)).shape, (0,))
        self.assertEqual(epbm.expm_multiply(np.eye(2), np.zeros((2, 0))).shape, (2, 0))
        np.testing.assert_allclose(epbm.expm_multiply(sparse.csr_matrix((2, 2)), [1, 2]), [1, 2])
        np.testing.assert_array_equal(epbm.expm_multiply(np.eye(2), [0, 0]), 0)
        one = sparse.identity(2, format="csc")
        np.testing.assert_allclose(epbm.expm_multiply(one, one).toarray(), np.e * np.eye(2))
        repeated = sparse.csr_matrix(([1, 1, 1], [1, 0, 1], [0, 3, 3]), (2, 2))
        np.testing.assert_allclose(epbm.expm_multiply(repeated, [0, 1]), [2 * np.e - 2, 1])
        self.assertEqual(repeated.indices.tolist(), [1, 0, 1])

    def test_bad_input_is_named(self):
        A, b = np.eye(2), [1, 2]
        for kind, text, arguments in [
                (ValueError, "square", (np.ones((2, 3)), b)), (ValueError, "square", (b, b)),
                (ValueError, "square", (aslinearoperator(np.ones((2, 3))), b)),
                (ValueError, r"B.*\(3,\)", (A, [1, 2, 3])),
                (ValueError, "A holds a NaN", (A * np.nan, b)), (ValueError, "B holds a NaN", (A, [1, np.inf])),
                (ValueError, "NaN", (aslinearoperator(A * np.nan), b)), (ValueError, "NaN", (A, b, 0, np.nan)),
                (ValueError, "start and stop", (A, b, 0)), (TypeError, "numbers", (A, ["a", "b"])),
                (OverflowError, "overflows", (1e3 * A, b))]:
            self.assertRaisesRegex(kind, text, epbm.expm_multiply, *arguments)
        self.assertRaisesRegex(ValueError, "rtol", epbm.expm_multiply, A, b, rtol=-1)
        self.assertRaisesRegex(ValueError, "terms", epbm.phi_multiply, A, [None])
        self.assertRaisesRegex(ValueError, "real", epbm.phi_multiply, A, [b], 1j)

    def test_the_operators_exception_comes_back(self):
        own = KeyError("mine")

        def matvec(x):
            raise own
        with self.assertRaises(KeyError) as caught:
            epbm.expm_multiply(LinearOperator((3, 3), matvec, dtype=float), np.ones(3))
        self.assertIs(caught.exception, own)


if __name__ == "__main__":
    unittest.main()
