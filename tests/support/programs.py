"""Runs poreweave's programs as a user does, each test in a folder of its own."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("POREWEAVE_BIN", ROOT / "build/bin"))
LIBRARY = next(BIN.parent.glob("lib*/**/libporeweave.so.1"), None)
DEVICE = os.environ.get("POREWEAVE_TEST_DEVICE", "cpu")
EXAMPLES = ROOT / "cases/examples"
SKIPPED = 77
LONG = "POREWEAVE_LONG_TESTS" in os.environ
os.environ["POREWEAVE_CACHE"] = "cache"  # in each test's own folder
long_test = unittest.skipUnless(LONG, "needs POREWEAVE_LONG_TESTS")
SMALL = "POREWEAVE_SMALL_TESTS" in os.environ  # on the stand-in for a GPU
large_test = unittest.skipIf(SMALL, "holds only at its full size")
# The CPU leaves it to the long tests. A GPU's suites have it, at their full size.
SLOW = LONG or (DEVICE != "cpu" and not SMALL)
slow_test = unittest.skipUnless(SLOW, "needs POREWEAVE_LONG_TESTS")


def rock(shape, porosity, seed, smoothing):
    """Where it is solid: smoothed noise, with throats, pockets and dead ends."""
    noise = np.random.default_rng(seed).random(shape)
    for axis in [0, 1, 2] * smoothing:
        noise += np.roll(noise, 1, axis)
    return noise > np.quantile(noise, porosity)


def ball(edge, fraction, dimension):
    """Where a periodic cell is solid: a disc or a sphere in its middle."""
    radius = edge * (fraction / np.pi * (1 if dimension == 2 else 0.75)) ** (1 / dimension)
    return ((np.indices([edge] * dimension) + 0.5 - edge / 2) ** 2).sum(axis=0) < radius**2


class ProgramTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.out = self.folder / "out"

    def call(self, *arguments, status=0, program="poreweave", **options):
        done = subprocess.run(
            [BIN / program, *arguments],
            cwd=self.folder,
            capture_output=True,
            text=True,
            check=False,
            **options,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def write_case(self, text):
        path = self.folder / "case.toml"
        path.write_text(text, encoding="utf-8")
        return path

    def run_case(self, case, *settings, status=0):
        """The summary of a run with these `--set` values."""
        sets = [word for setting in settings for word in ("--set", setting)]
        self.call("run", case, "--out", self.out, "--device", DEVICE, *sets, status=status)
        return self.summary()

    def upscale(self, image, *options, status=0):
        """The summary of an image of unit voxels."""
        common = ["--voxel", "1", "--out", self.out, "--device", DEVICE]
        self.printed = self.call("upscale", image, *common, *options, status=status)
        return self.summary() if status != 2 else None

    def upscale_array(self, solid, *options, status=0):
        np.save(self.folder / "solid.npy", solid)
        return self.upscale("solid.npy", *options, status=status)

    def summary(self):
        return json.loads((self.out / "summary.json").read_text(encoding="utf-8"))

    def report(self):
        """The data of report.html."""
        page = (self.out / "report.html").read_text(encoding="utf-8")
        return json.JSONDecoder().raw_decode(page, page.index('{"kind"'))[0]

    def history(self):
        with (self.out / "history.csv").open(encoding="utf-8", newline="") as file:
            return [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]

    def assert_near(self, found, expected, relative):
        self.assertAlmostEqual(found, expected, delta=relative * abs(expected))


def main():
    result = unittest.main(exit=False, verbosity=2).result
    if not result.wasSuccessful():
        sys.exit(1)
    sys.exit(SKIPPED if len(result.skipped) >= result.testsRun else 0)
