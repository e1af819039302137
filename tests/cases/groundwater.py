"""The groundwater examples against MODFLOW 6. Prints the figures of docs/groundwater.md."""

import numpy as np
from groundwater_curves import CASES, DAY, REFERENCE, curve_of, runs_of
from programs import ProgramTest, main


class Groundwater(ProgramTest):
    def compare(self, name):
        for settings, columns in runs_of(name):
            summary = self.run_case(CASES / f"{name}.toml", "output.fields=false", *settings)
            for curve, column in columns.items():
                expected = np.array(REFERENCE[name][curve])
                found = np.interp(REFERENCE[name]["time"], *curve_of(name, self.history(), column))
                error = np.abs(found - expected).max() / expected.max()
                print(f"{name}, {curve}: {100 * error:.2f}% of the peak")
                self.assertLess(error, 0.01)
            for species in summary["species"].values():
                self.assertLess(species["mass_balance_error"], 1e-9)
                self.assertGreater(species["run_min"], -1e-8)
                self.assertLess(species["run_max"], (0.05 if name == "isotherms" else 1) + 1e-8)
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
