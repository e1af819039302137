"""Gridded fields as NumPy and tifffile save them, and measured data in the results."""

import json
import re

import numpy as np
import tifffile
from programs import ROOT, ProgramTest, main

CASE = """
time = { end = 1e-9, step = 1e-9 }
species.u = { diffusivity = 0, initial = "data" }
field.data = { file = "FILE", box = { min = [0, 0, 0], max = [4, 3, 2] } }
subdomain.soil = { method = "fem", box = { min = [0, 0, 0], max = [4, 3, 2] }, spacing = 0.25 }
output = { fields = false, probes = { first = [0.5, 0.5, 0.5], other = [3.5, 1.5, 1.5] } }
"""


class Measured(ProgramTest):
    def test_arrays_of_any_type(self):
        whole = np.arange(24).reshape(2, 3, 4) - 5
        arrays = [(whole / 8).astype(kind) for kind in ("f4", "f8", ">f8")]
        arrays += [whole.astype("i2"), (70000 * whole).astype("i4"), (whole + 5).astype("u1")]
        for array in [*arrays, np.asfortranarray(arrays[0])]:
            np.save(self.folder / "a.npy", array)
            tifffile.imwrite(
                self.folder / "a.tif", array, photometric="minisblack", compression="zlib"
            )
            for name in "a.npy", "a.tif":
                with self.subTest(name=name, kind=array.dtype):
                    probes = self.run_case(self.write_case(CASE.replace("FILE", name)))["probes"]
                    self.assertAlmostEqual(probes["first"]["u"], array[0, 0, 0], delta=1e-6)
                    self.assertAlmostEqual(probes["other"]["u"], array[1, 1, 3], delta=1e-6)

    def test_a_changed_field_is_not_resumed(self):
        np.save(self.folder / "a.npy", np.ones((2, 3, 4)))
        run = ["run", self.write_case(CASE.replace("FILE", "a.npy")), "--set=output.fields=true"]
        self.call(*run)
        np.save(self.folder / "a.npy", np.zeros((2, 3, 4)))
        self.assertIn("field.data", self.call(*run, "--resume", status=2).stderr)

    def test_the_results_of_an_aquifer(self):
        summary = self.run_case(ROOT / "tests/data/resumable_aquifer.toml")
        self.assertLess(abs(summary["water_budget"]["error"]), 1e-8)
        self.assert_near(summary["water_budget"]["terms"]["pump"]["outflow"], 0.03, 1e-12)
        pump = summary["wells"]["pump"]
        self.assert_near(pump["concentration"]["a"], pump["outward_rate"]["a"] / 0.03, 1e-12)
        rows = self.history()
        self.assertLessEqual({2.4, 7, 9.7}, {row["time"] for row in rows})
        self.assertEqual(rows[-1]["head.inside"], summary["probes"]["inside"]["head"])
        self.assertEqual(rows[-1]["sorbed_mass.c"], summary["species"]["c"]["sorbed_mass"])
        for frame in self.out.glob("fields/*_0004.*"):
            self.assertIn(b'Name="b (sorbed)"', frame.read_bytes())
            self.assertIn(b'Name="head"', frame.read_bytes())
        page = (self.out / "report.html").read_text(encoding="utf-8")
        data = json.loads(re.search(r'id="data"[^>]*>(.*?)</script>', page, re.S)[1])
        self.assertEqual(data["observed"], {"probe.inside.a": [[2, 6, 11], [0.1, 0.5, 0.8]]})


if __name__ == "__main__":
    main()
