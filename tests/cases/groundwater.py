"""The groundwater examples against MODFLOW 6. Prints the figures of docs/groundwater.md."""

import json

import numpy as np
from programs import ROOT, ProgramTest, main

CASES = ROOT / "cases/groundwater"
REFERENCES = json.loads((ROOT / "tests/data/groundwater.json").read_text())["cases"]
DAY = 86400


class Groundwater(ProgramTest):
    def compare(self, name):
        reference = REFERENCES[name]
        times = reference["time_unit"][1] * np.array(reference["time"])
        for run in reference["runs"]:
            summary = self.run_case(CASES / f"{name}.toml", "output.fields=false", *run["set"])
            rows = self.history()
            for column, expected in run["curves"].items():
                own = np.array([row["time"] for row in rows])
                if column.startswith("concentration."):  # a mean over the step
                    own -= np.diff(own, prepend=0) / 2
                found = np.interp(times, own, [row[column] / reference["inlet"] for row in rows])
                error = np.abs(found - expected).max() / max(expected)
                print(f"{name}, {column}: {100 * error:.2f}% of the peak")
                self.assertLess(error, 0.01)
            for species in summary["species"].values():
                self.assertLess(species["mass_balance_error"], 1e-9)
                self.assertGreater(species["run_min"], -1e-8)
                self.assertLess(species["run_max"], reference["inlet"] + 1e-8)
        return summary

    def test_every_example_has_a_test(self):
        for case in CASES.glob("*.toml"):
            self.assertTrue(hasattr(self, f"test_{case.stem}"), case)

    def test_retardation(self):
        sorbing = self.compare("retardation")["species"]["sorbing"]
        self.assert_near(sorbing["sorbed_mass"], 0.8 * sorbing["mass"], 1e-9)

    def test_isotherms(self):
        self.compare("isotherms")

    def test_dual_porosity(self):
        self.compare("dual_porosity")

    def test_doublet(self):
        summary = self.compare("doublet")
        for probe, head in {"west": 21.05767, "middle": 20.708, "east": 20.07033}.items():
            print(f"head at {probe}: {summary['probes'][probe]['head'] - head:+.4f} m")
            self.assertAlmostEqual(summary["probes"][probe]["head"], head, delta=0.002)
        self.assert_near(summary["wells"]["pump"]["fluid_rate"], 200 / DAY, 1e-12)
        self.assert_near(summary["wells"]["injector"]["outward_total"]["tracer"], -2e5, 1e-12)
        budget = summary["water_budget"]
        self.assert_near(budget["terms"]["recharge"]["inflow"], 40 / DAY, 1e-12)
        self.assertLess(abs(budget["error"]), 1e-9)

    def test_lognormal(self):
        flow = self.compare("lognormal")["boundaries"]["xmax"]["fluid_rate"] * DAY
        print(f"flow: {flow:.4f} m2/d")
        self.assert_near(flow, 0.4372, 0.01)


if __name__ == "__main__":
    main()
