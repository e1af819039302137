"""The Python package, as the build leaves it."""

import ctypes
import ctypes.util
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import warnings
from contextlib import redirect_stderr
from io import StringIO

import numpy as np
from programs import BIN, EXAMPLES, ROOT, ProgramTest, long_test, main, rock

sys.path.insert(0, str(BIN.parent / "python"))
import poreweave  # noqa: E402

SOLID = rock((12, 16, 20), 0.5, 1, 1)


def column():
    return poreweave.Case.load(EXAMPLES / "column.toml").set("time.end", 100)


def box(dimension=2, spacing=0.25, **more):
    corners = {"min": np.zeros(dimension), "max": (1,) * dimension}
    return {
        "time": {"end": 1, "step": 0.25},
        "species": {"u": {"diffusivity": 1e-3}},
        "subdomain": {"soil": {"method": "fem", "box": corners, "spacing": spacing, **more}},
    }


class Package(ProgramTest):
    def setUp(self):
        super().setUp()
        warnings.simplefilter("ignore", poreweave.PoreweaveWarning)
        self.addCleanup(os.chdir, ROOT)
        os.chdir(self.folder)

    def test_lattices_that_are_joined_keep_their_own_fields(self):
        case = box(spacing=0.125)
        for name, left in [("a", 0.25), ("b", 0.5)]:
            image = {"array": SOLID[0, :8, :8], "pore": 0, "voxel": 1 / 32, "origin": [left, 0.25]}
            case["subdomain"][name] = {"method": "lbm", "image": image}
        run = poreweave.Run(poreweave.Case(case))
        pores = (~SOLID[0, :8, :8]).sum()
        self.assertEqual([len(run.positions(name)) for name in "ab"], [pores, pores])
        run.set_field("b", "u", np.ones(pores))
        self.assertEqual(run.field("a", "u").max(), 0)
        np.testing.assert_allclose(run.field("b", "u"), 1)
        run.step()
        self.assertGreater(run.field("a", "u").max(), 1e-4)

    def test_upscale_is_the_commands(self):
        expected = self.upscale_array(SOLID, "--axis=x", "--peclet=1", "--crop=0:18,2:16,0:12")
        for image, pore in [
            (SOLID, 0),
            (~SOLID.T.copy().T, True),
            (np.repeat(SOLID, 2, 2)[..., ::2].astype(">i4") - 3, [-3]),
            (self.folder / "solid.npy", None),
        ]:
            found = poreweave.upscale(
                image, 1, pore, axis="x", peclet=1, crop=[(0, 18), (2, 16), (0, 12)]
            )
            for key in ["size", "porosity", "permeability", "formation_factor", "dispersion"]:
                self.assertEqual(found[key], expected[key])
        self.assertEqual(sorted(path.name for path in self.folder.iterdir()), ["out", "solid.npy"])
        inside = np.broadcast_to(np.arange(20) < 10, SOLID.shape)
        half = poreweave.upscale(SOLID, "5 um", 0, mask=inside, only="diffusion", out="half")
        self.assert_near(half["porosity"], 1 - SOLID[inside].mean(), 1e-12)
        self.assertTrue((self.folder / "half/report.html").exists())
        with self.assertWarnsRegex(poreweave.PoreweaveWarning, "PoreSpy"):
            poreweave.upscale(SOLID, 1, only="diffusion")

    def test_a_run_writes_the_commands_folder(self):
        self.run_case(EXAMPLES / "column.toml", "time.end=100")
        run = poreweave.Run(column(), out="mine")
        run.run(until=40)
        self.assertEqual((run.time(), run.done()), (40, False))
        run = poreweave.Run(pickle.loads(pickle.dumps(column())), out="mine", resume=True)
        self.assertEqual(run.time(), 40)
        while not run.done():
            run.step()
        self.assertEqual(run.summary()["species"], self.summary()["species"])
        self.assertEqual(
            {name: list(values) for name, values in run.history().items()},
            {name: [row[name] for row in self.history()] for name in self.history()[0]},
        )
        for path in self.out.rglob("*.*"):
            mine = self.folder / "mine" / path.relative_to(self.out)
            self.assertTrue(mine.exists())
            if path.suffix in (".csv", ".pvd", ".vtu", ".vti"):
                self.assertEqual(mine.read_bytes(), path.read_bytes())

    def test_fields_are_read_and_set(self):
        run = poreweave.Run(box(order=2))
        x, y, _ = run.positions("soil").T
        run.set_field("soil", "u", x * y)
        np.testing.assert_array_equal(run.field("soil", "u"), x * y)
        self.assert_near(run.volumes("soil") @ (x * y), 0.25, 1e-12)
        species = run.run()["species"]["u"]
        self.assert_near(species["mass"], 0.25, 1e-12)
        self.assertLess(species["mass_balance_error"], 1e-12)
        for values in [x[1:], np.nan, np.ones((2, 2))]:
            self.assertRaises(poreweave.InputError, run.set_field, "soil", "u", values)

    def test_arrays_are_fields_and_images(self):
        layers = box(conductivity=np.array([[1.0, 1], [3, 3]]))
        layers["boundary"] = {"xmin": {"head": 1}, "xmax": {"head": 0}}
        run = poreweave.Run(layers)
        y = run.positions("soil")[:, 1]
        np.testing.assert_allclose(
            run.velocities("soil")[y != 0.5, 0], np.where(y > 0.5, 3, 1)[y != 0.5]
        )
        changed = poreweave.Case(layers).set("subdomain.soil.conductivity", np.array([[1, 3]]))
        self.assert_near(
            poreweave.run(changed).summary()["boundaries"]["xmax"]["fluid_rate"], 1.5, 1e-10
        )

        scan = box(3) | {
            "subdomain": {
                "rock": {"method": "lbm", "image": {"array": SOLID, "voxel": 1, "pore": 0}}
            }
        }
        case = poreweave.Case(scan).set("species.u.initial", "x + 100*z")
        z, _, x = np.indices(SOLID.shape) + 0.5
        np.testing.assert_allclose(
            poreweave.Run(case).image("rock", "u"), np.where(SOLID, np.nan, x + 100 * z)
        )
        flipped = poreweave.Run(case.set("subdomain.rock.image.file", ~SOLID))
        self.assertEqual(len(flipped.volumes("rock")), SOLID.sum())

    def test_check_keeps_the_media_that_it_upscales(self):
        case = box(3, 4, medium={"image": {"file": SOLID, "pore": 0, "voxel": 1}})
        del case["subdomain"]["soil"]["box"]
        poreweave.check(case, cache=False)
        self.assertEqual(list(self.folder.iterdir()), [])
        poreweave.check(case)
        kept = list((self.folder / "cache").iterdir())
        self.assertEqual(len(kept), 1)
        poreweave.Run(case)
        self.assertEqual(list((self.folder / "cache").iterdir()), kept)

    def test_check_errors_and_warnings(self):
        plan = poreweave.check(column())
        self.assertIn("outlet: porosity 1", plan.text)
        self.assertGreater(min(plan.memory, plan.seconds), 0)
        with self.assertRaisesRegex(poreweave.InputError, 'time.stpe: .*did you mean "step"'):
            poreweave.Run(column().set("time.stpe", 1))
        with self.assertRaisesRegex(poreweave.InputError, "--voxl"):
            poreweave.upscale(SOLID, pore=0, voxl=1)
        self.assertRaises(poreweave.InputError, poreweave.upscale, SOLID + 1j, 1)
        self.assertRaises(poreweave.InputError, poreweave.Case.load, "absent.toml")
        with self.assertWarnsRegex(poreweave.PoreweaveWarning, "does not divide") as caught:
            poreweave.Run(column().set("time.step", 7))
        self.assertEqual(caught.filename, __file__)
        blowing_up = poreweave.Case(box()).set(
            "reaction", [{"equation": "0 -> u", "rate": "1 + 1e3*u^2"}]
        )
        run = poreweave.Run(blowing_up, out="out")
        self.assertRaises(poreweave.RunError, run.run)
        self.assertEqual(self.summary()["status"], "failed")
        self.assertRaisesRegex(poreweave.RunError, "has failed", run.field, "soil", "u")

    def interrupted(self, work):
        """Another thread sends the signal, which it can only do without the GIL."""
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        self.assertRaises(KeyboardInterrupt, work)

    def test_ctrl_c(self):
        large = rock((96, 96, 96), 0.3, 1, 1)
        self.interrupted(lambda: poreweave.upscale(large, 1, 0, tolerance=1e-12, refine=2))
        run = poreweave.Run(column().set("time.end", 1e7), out="out")
        self.interrupted(run.run)
        self.assertEqual(self.summary()["status"], "interrupted")
        stopped = run.time()
        self.assertEqual(run.run(until=stopped + 10)["time"], stopped + 10)
        endless = poreweave.Run(box(3, 0.02, method="lbm", substeps=40_000))
        self.interrupted(endless.step)
        self.assertRaises(poreweave.RunError, endless.step)

    def test_progress(self):
        for shown in [True, None]:
            with redirect_stderr(StringIO()) as text:
                poreweave.run(column(), progress=shown)
            self.assertEqual("100%  t = 100" in text.getvalue(), bool(shown))

    def test_other_libraries_keep_their_settings(self):
        blas, tiff, openmp = (
            ctypes.CDLL(ctypes.util.find_library(name)) for name in ["openblas", "tiff", "gomp"]
        )
        tiff.TIFFSetErrorHandler.restype = ctypes.c_void_p
        errors = []
        handler = ctypes.CFUNCTYPE(None)(lambda: errors.append(1))
        before = tiff.TIFFSetErrorHandler(handler)
        blas.openblas_set_num_threads(2)
        poreweave.run(box(), threads=3)
        (self.folder / "cut.tif").write_bytes(
            (ROOT / "tests/data/pattern_1_bit.tif").read_bytes()[:60]
        )
        self.assertRaisesRegex(poreweave.InputError, "truncated", poreweave.upscale, "cut.tif")
        self.assertEqual(
            (blas.openblas_get_num_threads(), openmp.omp_get_max_threads(), errors), (2, 1, [])
        )
        self.assertEqual(
            tiff.TIFFSetErrorHandler(ctypes.c_void_p(before)),
            ctypes.cast(handler, ctypes.c_void_p).value,
        )
        blas.openblas_set_num_threads(1)

    def example(self, name):
        environment = os.environ | {"PYTHONPATH": str(BIN.parent / "python"), "MPLBACKEND": "agg"}
        done = subprocess.run(
            [sys.executable, ROOT / f"cases/python/{name}.py"],
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertGreater((self.folder / f"{name}.png").stat().st_size, 10_000)
        return [float(number) for number in re.findall(r"(?:ity) ([\d.e-]+)", done.stdout)]

    @long_test
    def test_the_examples(self):
        dispersivity, porosity = self.example("fit_dispersivity")
        self.assert_near(dispersivity, 4, 0.1)
        self.assert_near(porosity, 0.38, 0.01)
        self.assertEqual(self.example("array_to_plot")[0], 0.7)


main()
