"""The bundles and wheels in dist/, in a root that has only glibc, with an empty environment.

    .venv/bin/python tests/package/dist.py [Bundle] [Wheel]

It needs bubblewrap, and the toolchain that made them, whose glibc is the oldest that they claim.
Without the Berea scan, a rock of smoothed noise takes its place.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/support"))
from programs import rock  # noqa: E402

PORTABLE = Path(os.environ.get("POREWEAVE_BUILD", str(ROOT / "build")) + "-portable")
GLIBC = PORTABLE / "toolchain/x86_64-conda-linux-gnu/sysroot/lib64"
SCAN = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared")) / "data/images/berea_128.raw"
UPSCALE = ["berea_128.raw", "--size=128,128,128", "--voxel=5.345 um", "--axis=x"]
SCRIPT = """
import json, numpy, poreweave
rock = poreweave.upscale("berea_128.raw", "5.345 um", 0, size=(128, 128, 128), axis="x")
hybrid = poreweave.run("hybrid.toml").summary()
try:
    poreweave.upscale("absent.tif", 1, 0)
except poreweave.InputError:
    print(json.dumps([rock, hybrid, open("/proc/self/maps").read()]))
"""


class BareRoot(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.root = Path(folder.name)
        self.work = self.root / "my work"
        for name in "lib64", "tmp", self.work:
            (self.root / name).mkdir()
        for library in GLIBC.iterdir():
            if re.fullmatch(r"(ld-linux-x86-64|lib(c|dl|m|pthread|rt|util))\.so\.\d", library.name):
                shutil.copy(library, self.root / "lib64")
        if SCAN.exists():
            shutil.copyfile(SCAN, self.work / SCAN.name)
        else:
            rock((128,) * 3, 0.25, seed=1, smoothing=20).tofile(self.work / SCAN.name)
        shutil.copy(ROOT / "cases/jobs/hybrid.toml", self.work)
        self.mounts = []

    def made(self, pattern):
        """The newest."""
        files = sorted((ROOT / "dist").glob(pattern), key=lambda file: file.stat().st_mtime)
        self.assertTrue(files, f"dist/ has no {pattern}")
        print(f"\n{files[-1].name}: {files[-1].stat().st_size / 2**20:.1f} MiB")
        return files[-1]

    def inside(self, *command, status=0, **environment):
        walls = ["--bind", self.root, "/", "--proc", "/proc", "--dev", "/dev", *self.mounts]
        walls += ["--unshare-all", "--clearenv", "--chdir", f"/{self.work.name}"]
        walls += [word for setting in environment.items() for word in ("--setenv", *setting)]
        start = time.monotonic()
        done = subprocess.run(["bwrap", *walls, *command], capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        print(f"{time.monotonic() - start:5.1f} s: {' '.join(map(str, command[1:]))[:70].strip()}")
        return done

    def summary(self, program, *arguments, **environment):
        self.inside(program, *arguments, "--out=out", **environment)
        summary = json.loads((self.work / "out/summary.json").read_text())
        shutil.rmtree(self.work / "out")
        return summary

    def assert_is_upscaled(self, summary):
        self.assertGreater(summary["permeability"]["x"], 0)
        if SCAN.exists():  # as in cases/real_data.py
            self.assertAlmostEqual(summary["permeability"]["x"] / 2.027e-12, 1, delta=0.01)
            self.assertAlmostEqual(summary["formation_factor"]["x"] / 19.13, 1, delta=0.01)

    def assert_has_reacted(self, summary):
        species = summary["species"]
        self.assertGreater(species["C"]["mass"], 0.01 * species["B"]["initial_mass"])
        self.assertAlmostEqual(species["C"]["produced"] / species["A"]["produced"], -1, delta=1e-9)
        for each in species.values():
            self.assertLess(each["mass_balance_error"], 1e-9)

    def assert_has_phreeqc_and_cuda(self, program, prefix):
        case = f"{prefix}/share/poreweave/chemistry/exchange.toml"
        self.assertEqual(self.summary(program, "run", case)["status"], "completed")
        refusal = self.inside(program, "run", "hybrid.toml", "--device=cuda", status=1).stderr
        self.assertIn("no NVIDIA driver", refusal)
        notices = self.root / prefix.lstrip("/") / "share/doc/poreweave/notices"
        for package in "suitesparse", "libopenblas", "phreeqcrm", "teem", "libstdcxx", "eigen":
            self.assertTrue(list((notices / package).iterdir()), package)


class Bundle(BareRoot):
    def unpack(self):
        self.archive = self.made("*.tar.xz")
        subprocess.run(["tar", "-xf", self.archive, "-C", self.root], check=True)
        next(self.root.glob("poreweave-*")).rename(self.root / "moved here")
        return "/moved here/bin/poreweave"

    def test_the_example_and_the_other_programs(self):
        start = time.monotonic()
        program = self.unpack()
        summary = self.summary(program, "run", "/moved here/share/poreweave/examples/window.toml")
        print(f"{time.monotonic() - start:5.1f} s from the archive to the example's result")
        self.assertEqual(summary["status"], "completed")
        self.assertIn("holds", self.inside("/moved here/bin/case_transfer").stdout)
        self.assert_has_phreeqc_and_cuda(program, "/moved here")
        if re.search(r"x86_64-sm\d+-tests", self.archive.name):
            self.assertLess(self.archive.stat().st_size, 40 * 2**20)

    def test_each_format_of_image(self):
        program = self.unpack()
        for name in "pattern.h5", "pattern.nii.gz", "pattern.nrrd", "pattern_deep.tif":
            shutil.copy(ROOT / "tests/data" / name, self.work)
            summary = self.summary(program, "upscale", name, "--voxel=1", "--only=diffusion")
            self.assertAlmostEqual(summary["porosity"], 0.8, delta=0.01, msg=name)

    def test_real_rock(self):
        program = self.unpack()
        self.assert_is_upscaled(self.summary(program, "upscale", *UPSCALE))
        on_cpu = self.summary(program, "run", "hybrid.toml")
        self.assert_has_reacted(on_cpu)
        if "tests" in self.archive.name:
            standin = {"LD_PRELOAD": "libporeweave_standin.so"}
            found = self.summary(program, "run", "hybrid.toml", "--device=cuda", **standin)
            self.assertEqual(found["device"], "cuda")
            ratio = found["species"]["C"]["mass"] / on_cpu["species"]["C"]["mass"]
            print(f"the product's mass on the stand-in is {ratio - 1:.1e} from the CPU's")
            self.assertAlmostEqual(ratio, 1, delta=1e-3)

    def test_the_steps_for_a_gpu_on_the_stand_in(self):
        """Outside the root, since they need a shell. The others need NVIDIA's driver."""
        self.unpack()
        if "tests" not in self.archive.name:
            self.skipTest("this bundle has no tests")
        steps = ["selftest", "suites", "jobs", "jobs-ketton"]
        steps += ["rebuild"] if shutil.which("nvcc") else []
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"  # for NumPy
        command = [self.root / "moved here/gpu-check", "--with", "standin", *steps]
        subprocess.run(command, cwd=self.work, env=os.environ | {"PATH": path}, check=True)


class Wheel(BareRoot):
    def test_in_a_new_virtual_environment(self):
        wheel = self.made("*.whl")
        self.assertLess(wheel.stat().st_size, 100e6)

        # Python itself is conda-forge's, which brings its own libraries.
        python = PORTABLE / "python{}.{}".format(*re.search(r"-cp(3)(\d+)-", wheel.name).groups())
        self.mounts = ["--ro-bind", python, python]
        self.inside(python / "bin/python", "-m", "venv", "/env")
        download = [python / "bin/pip", "download", "--quiet", "--dest", self.work / "wheels"]
        download += ["--only-binary=:all:", "--platform=manylinux_2_17_x86_64"]
        subprocess.run([*download, "--platform=manylinux2014_x86_64", wheel], check=True)
        self.inside("/env/bin/pip", "install", "--no-index", "--find-links=wheels", "poreweave")

        package = next(self.root.glob("env/lib/python*/site-packages/poreweave"))
        self.assert_has_phreeqc_and_cuda("/env/bin/poreweave", f"/{package.relative_to(self.root)}")

        # NumPy's wheel takes these from the system. Ours must then live beside them.
        for name in "libstdc++.so.6", "libgcc_s.so.1", "libz.so.1":
            shutil.copy(PORTABLE / "toolchain/lib" / name, self.root / "lib64")
        upscaled, hybrid, maps = json.loads(self.inside("/env/bin/python", "-c", SCRIPT).stdout)
        self.assert_is_upscaled(upscaled)
        self.assert_has_reacted(hybrid)
        self.assertRegex(maps, r"site-packages/poreweave/lib/libstdc\+\+-poreweave")


unittest.main(verbosity=2)
