"""PhiSolver and the functions of epbm.h, on any number of ranks."""
import gc
import os
import re
import signal
import unittest
from pathlib import Path

import numpy as np

import epbm
from petsc4py import PETSc

N = 40
HEADERS = Path(os.environ["TOP"], "include")


def laplacian():
    A = PETSc.Mat().createAIJ(N, nnz=(3, 2))
    for i in range(*A.getOwnershipRange()):
        A.setValues([i], [i - 1, i, i + 1 if i + 1 < N else -1], [1, -2, 1])
    A.assemble()
    return A


def mode(A, k):
    """An eigenvector and its eigenvalue."""
    vector, angle = A.createVecRight(), np.pi * k / (N + 1)
    vector.array[:] = np.sin(angle * (np.arange(*vector.getOwnershipRange()) + 1))
    return vector, 2 * np.cos(angle) - 2


class Shell:
    def __init__(self, A):
        self.A = A

    def mult(self, mat, x, y):
        self.A.mult(x, y)


class Objects(unittest.TestCase):
    def setUp(self):
        self.A = laplacian()
        (self.u, self.a), (self.v, self.b) = mode(self.A, 1), mode(self.A, 7)
        self.phi = epbm.PhiSolver().create()
        self.phi.setOperator(self.A)
        self.w = self.u.duplicate()

    def check(self, got, t, mass=1):
        expected = self.u * np.exp(t * self.a / mass) + self.v * (np.expm1(t * self.b / mass) / self.b)
        self.assertLess((got - expected).norm(), 1e-7 * expected.norm())

    def test_each_type_solves_and_evaluates(self):
        for name in "auto", "kiops", "rational", "galerkin", "dense", "mfn":
            self.phi.setType(name)
            outputs = [self.w, self.w.duplicate()]
            self.phi.solve([self.u, self.v, None], np.array([3, 0.5], np.float32), outputs)
            self.assertEqual(self.phi.getConvergedReason(), epbm.PhiSolver.ConvergedReason.CONVERGED_TOL)
            self.check(outputs[0], 3)
            self.check(outputs[1], 0.5)
            self.phi.evaluate(4, self.w)
            self.check(self.w, 4)
            self.assertEqual(self.phi.getType(), "kiops" if name == "auto" else name)
        self.assertEqual(self.phi.getCounts().solves, 6)

    def test_a_mass_matrix_and_a_matrix_in_python(self):
        M = self.A.duplicate()
        M.shift(2)
        self.assertIsNone(self.phi.getMassMatrix())
        self.phi.setMassMatrix(M)
        self.assertEqual(self.phi.getMassMatrix(), M)
        self.phi.solve([self.u, self.v], 3, self.w)
        self.check(self.w, 3, mass=2)
        shell = PETSc.Mat().createPython(self.A.getSizes(), Shell(self.A))
        shell.setUp()
        self.phi.setMassMatrix(None)
        self.phi.setOperator(shell)
        self.phi.solve([self.u, self.v], 3, self.w)
        self.check(self.w, 3)

    def test_it_is_an_object_of_petsc(self):
        self.assertIsInstance(self.phi, PETSc.Object)
        self.assertEqual(self.phi.getComm().getSize(), PETSc.COMM_WORLD.getSize())
        self.phi.setOptionsPrefix("my_")
        PETSc.Options().setValue("my_phi_rtol", 0.25)
        self.phi.setFromOptions()
        self.phi.setTolerances(atol=0.5)
        self.assertEqual(self.phi.getTolerances(), (0.25, 0.5))
        self.phi.view(PETSc.Viewer().createASCII(os.devnull))
        references = self.A.getRefCount()
        self.phi.destroy()
        self.assertEqual(self.A.getRefCount(), references - 1)
        self.assertRaises(ValueError, self.phi.getType)

    def test_errors_are_exceptions(self):
        with self.assertRaisesRegex(PETSc.Error, "phi_max_dimension"):
            self.phi.setMaxDimension(-7)
        self.assertRaises(PETSc.Error, self.phi.solve, self.u, 1, self.u)
        self.assertRaises(TypeError, self.phi.setOperator, self.u)
        self.assertRaises(TypeError, self.phi.setMaxDimension, 2.5)
        self.assertRaises(OverflowError, self.phi.setMaxDimension, 2**70)
        self.assertRaises(ValueError, self.phi.setOperator, PETSc.Mat())
        self.assertRaises(ValueError, self.phi.solve, self.u, [1, 2], self.w)
        self.assertRaisesRegex(ValueError, "portable", self.phi.setKernel, "fast")
        self.v.set(np.nan)
        self.phi.solve(self.v, 1, self.w)
        self.assertEqual(self.phi.getConvergedReason(), epbm.PhiSolver.ConvergedReason.DIVERGED_NANORINF)
        self.phi.setErrorIfNotConverged(True)
        self.assertRaises(PETSc.Error, self.phi.solve, self.v, 1, self.w)

    def test_monitors(self):
        seen = []
        self.phi.setMonitor(lambda phi, substep, t, dimension, error: seen.append((phi.getType(), t)))
        gc.collect()
        self.phi.solve(self.u, 2, self.w)
        self.assertEqual(seen[-1], ("kiops", 2))
        self.phi.setMonitor(lambda *arguments: 1 // 0)
        self.assertRaises(ZeroDivisionError, self.phi.solve, self.u, 2, self.w)
        self.phi.monitorCancel()
        self.phi.solve([self.u, self.v], 2, self.w)
        self.check(self.w, 2)

    def test_an_exception_in_any_pass_leaves_the_solver_usable(self):
        """A mode that grows by exp(12) makes the solver repeat its work with smaller spaces."""
        n = 200
        rates, rows = np.linspace(-300, 12, n), np.arange(n + 1, dtype=PETSc.IntType)
        A = PETSc.Mat().createAIJ(n, csr=(rows, rows[:n], rates), comm=PETSc.COMM_SELF)
        u, w = A.createVecs()
        u.set(1)
        phi = epbm.PhiSolver().create(PETSc.COMM_SELF)
        phi.setOperator(A)
        dimensions = []
        phi.setMonitor(lambda phi, *arguments: dimensions.append(phi.getMaxDimension()))
        phi.solve(u, 1, w)
        self.assertLess(dimensions[-1], dimensions[0])
        for calls in range(len(dimensions)):
            phi.monitorCancel()
            left = list(range(calls))
            phi.setMonitor(lambda *arguments: left.pop())
            self.assertRaises(IndexError, phi.solve, u, 1, w)
            self.assertEqual(phi.getMaxDimension(), dimensions[0])
            phi.monitorCancel()
            phi.solve(u, 1, w)
            np.testing.assert_allclose(w.array, np.exp(rates), atol=1e-7 * np.exp(12))

    def test_a_signal_ends_a_solve_that_calls_no_python(self):
        """The solve would take millions of products, and any share of them will do."""
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        n = 5000
        rows = np.arange(n + 1, dtype=PETSc.IntType)
        rates, signs = np.arange(n) // 2 + 1, (-1.0) ** np.arange(n)
        rotation = PETSc.Mat().createAIJ(n, csr=(rows, rows[:n] ^ 1, rates * signs), comm=PETSc.COMM_SELF)
        u, w = rotation.createVecs()
        u.set(1)
        phi = epbm.PhiSolver().create(PETSc.COMM_SELF)
        phi.setOperator(rotation)
        phi.setMaxSubsteps(10 ** 8)
        phi.setTolerances(1e-4)
        signal.setitimer(signal.ITIMER_REAL, 0.2)
        self.assertRaises(KeyboardInterrupt, phi.solve, u, 1e4, w)
        self.assertGreater(phi.getCounts().products, 0)
        self.assertRaises(PETSc.Error, phi.evaluate, 1e-3, w)
        phi.solve(u, 1e-3, w)
        np.testing.assert_allclose(w.array, np.cos(1e-3 * rates) + signs * np.sin(1e-3 * rates), atol=1e-2)

    def test_a_stepper_with_a_linear_part(self):
        ts = PETSc.TS().create()
        ts.setType("epbm")
        epbm.TSExpSetLinearOperator(ts, self.A)
        ts.setRHSFunction(lambda ts, t, u, f: self.v.copy(f), self.w)
        ts.setMaxTime(3)
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
        ts.setTolerances(1e-9, 1e-9)
        epbm.TSExpGetPhiSolver(ts).setType("rational")
        solution = self.u.copy()
        ts.solve(solution)
        self.check(solution, 3)
        self.assertEqual(epbm.TSExpGetLinearOperator(ts), self.A)
        self.assertEqual(epbm.TSExpGetPhiSolver(ts).getType(), "rational")
        self.assertGreater(epbm.TSExpGetCounts(ts).products, 0)

    def test_each_setting_comes_back(self):
        settings = {
            "epbm": {"TSExp": dict(Partitioned=True, JacobianLag=3, PreferDifferences=False, MaxVectors=77, Looks=9,
                                   Autonomous=True),
                     "TSEPBM": dict(Nodes=5, Alpha=1.5, Iterations=2, NodeType=epbm.TSEPBMNodeType.CHEBYSHEV,
                                    Strategy=epbm.TSEPBMStrategy.SMVC, IteratorStrategy=epbm.TSEPBMStrategy.SMFC,
                                    StrategyIndex=1, NodeValues=[-1, 0.5, 1], Endpoints=[1, 2, 1])},
            "eab": {"TSEAB": dict(Order=6)},
            "esdc": {"TSESDC": dict(Nodes=5, Sweeps=7)},
            "exprk": {"TSExpRK": dict(Type=epbm.TSExpRKType.ETDRK4)},
        }
        for name, families in settings.items():
            ts = PETSc.TS().create()
            ts.setType(name)
            for family, values in families.items():
                for key, value in values.items():
                    getattr(epbm, f"{family}Set{key}")(ts, value)
                    self.assertEqual(getattr(epbm, f"{family}Get{key}")(ts), value)
        for key, value in dict(MaxDimension=33, MaxSubsteps=44, ErrorIfNotConverged=True, Threads=2,
                               Kernel=epbm.PhiSolver.Kernel.PORTABLE, KIOPSOrthogonalization=4, KIOPSFirstDimension=5,
                               KIOPSMixedPrecision=False, RationalMaxMemory=12.5).items():
            getattr(self.phi, f"set{key}")(value)
            self.assertEqual(getattr(self.phi, f"get{key}")(), value)

    def test_every_setter_and_getter_of_the_headers_is_there(self):
        text = (HEADERS / "epbm.h").read_text() + (HEADERS / "epbmphi.h").read_text()
        found = re.findall(r"PetscErrorCode (TS\w*|PhiSolver)(|KIOPS|Rational)([SG]et)(\w+)\(", text)
        self.assertGreater(len(found), 70)
        for family, kind, verb, key in found:
            if family == "PhiSolver":
                self.assertTrue(getattr(epbm.PhiSolver, verb.lower() + kind + key))
            elif key != "ThreadSafeFunction":
                self.assertTrue(getattr(epbm, family + verb + key).__doc__)


if __name__ == "__main__":
    unittest.main()
