"""Windows of any shape: `resolve`, and lattices that touch."""

import numpy as np
from programs import DEVICE, ProgramTest, main, rock

FLOOD = """
time = { end = 60, step = 10 }
flow = { viscosity = 1, density = 1e-6 }
species.u.diffusivity = 0.3
species.same = { diffusivity = 0.3, initial = 1 }
boundary.xmin = { type = "inflow", value = 1, flow_rate = 16 }
boundary.xmax = { type = "outflow", pressure = 0 }
output.probes.seam = [32, 20]
"""
IMAGE = "file = 'solid.npy', pore = 0, voxel = 1"
MESH = f"subdomain.rock = {{ method = 'fem', medium = {{ image = {{ {IMAGE} }}, block = 16 }} }}\n"
WHOLE = f"subdomain.a.method = 'lbm'\nsubdomain.a.image = {{ {IMAGE} }}\n"
STAIRS = WHOLE + "subdomain.a.resolve = 'x < 32 ? y < 32 : y > 16'\n"


def piece(name, low, high):
    image = f"{{ {IMAGE}, crop = {{ min = {low}, max = {high} }} }}"
    return f"subdomain.{name} = {{ method = 'lbm', image = {image} }}\n"


PIECES = piece("a", [0, 0], [32, 32]) + piece("b", [32, 16], [64, 48])


class ShapedWindows(ProgramTest):
    def setUp(self):
        super().setUp()
        y, x = np.mgrid[:48, :64] + 0.5
        grains = (x % 8 - 4) ** 2 + ((y + 4 * (x // 8)) % 8 - 4) ** 2 < 7
        self.solid = grains & (abs(y - x / 2 - 8) > 4)
        np.save(self.folder / "solid.npy", self.solid)

    def flood(self, subdomains, *settings):
        return self.run_case(self.write_case(FLOOD + subdomains), *settings)

    def outlet(self):
        return np.array([row["concentration.xmax.u"] for row in self.history()])

    def check_conserves(self, summary):
        self.assertLess(summary["water_budget"]["error"], 1e-10)
        self.assertLess(summary["species"]["u"]["mass_balance_error"], 1e-10)
        self.assertGreater(summary["species"]["u"]["run_min"], -1e-6)
        for key in ["run_min", "run_max"]:
            self.assert_near(summary["species"]["same"][key], 1, 1e-8)

    def test_a_window_follows_an_oblique_fracture(self):
        resolved, expected = self.flood(WHOLE), self.outlet()
        hybrid = self.flood(MESH + STAIRS)
        self.check_conserves(hybrid)
        self.assertGreater(expected[-1], 0.4)
        self.assertLess(abs(self.outlet() - expected).max(), 0.03)
        self.assert_near(hybrid["permeability"], resolved["permeability"], 0.02)
        window, whole = hybrid["subdomains"]["a"], resolved["subdomains"]["a"]
        pores = (~self.solid[:32, :32]).sum() + (~self.solid[16:, 32:]).sum()
        self.assertEqual(window["unknowns"], pores)
        self.assert_near(window["resolved_share"], pores / whole["unknowns"], 1e-12)
        self.assert_near(self.history()[0]["resolved_share.a"], window["resolved_share"], 1e-12)
        self.assertLessEqual(window["substeps"], 1.05 * whole["substeps"])

    def test_lattices_that_touch_are_the_window_that_resolve_gives(self):
        one, expected = self.flood(MESH + STAIRS), self.outlet()
        two = self.flood(MESH + PIECES)
        # Their faces are cut in other places, and so are their mortar grids.
        np.testing.assert_allclose(self.outlet(), expected, atol=1e-3)
        self.assert_near(two["probes"]["seam"]["u"], one["probes"]["seam"]["u"], 0.01)
        first, second = (two["subdomains"][name] for name in "ab")
        self.assertEqual(first["unknowns"], one["subdomains"]["a"]["unknowns"])
        self.assertEqual((second["joined_to"], second["unknowns"]), ("a", 0))

    def test_lattices_that_touch_and_differ_are_warned_of(self):
        single = piece("c", [0, 32], [16, 48]).replace("c = { ", "c = { precision = 'single', ")
        done = self.call("check", self.write_case(FLOOD + MESH + PIECES + single), "--trial=0")
        self.assertRegex(done.stderr, 'warning: .*"a" and "b" meet and could not be joined')

    def test_a_uniform_medium_that_includes_its_window_is_warned_of(self):
        warnings = self.flood(MESH.replace(", block = 16", "") + STAIRS + "subdomain.a.block = 16")
        self.assertIn("give it as an image with a block", str(warnings["warnings"]))

    def test_it_resumes_to_the_bit(self):
        for window in [STAIRS, PIECES]:
            expected = self.flood(MESH + window)["species"]
            self.flood(MESH + window, "time.end=30")
            self.call("run", "case.toml", "--out", self.out, "--device", DEVICE, "--resume")
            self.assertEqual(self.summary()["species"], expected)

    def test_walls_dissolve_in_a_hollow_window_in_3d(self):
        np.save(self.folder / "solid.npy", rock((18, 18, 24), 0.5, 2, smoothing=3))
        case = FLOOD.replace("[32, 20]", "[1, 1, 1]") + MESH.replace("16", "6") + WHOLE
        case += "subdomain.a.resolve = 'abs(y - 9) > 3 || abs(z - 9) > 3 || abs(x - 12) > 6'\n"
        case += (
            "reaction = [{ equation = 'u ->', on = 'solid', rate = '0.01*u', molar_volume = 3 }]"
        )
        summary = self.run_case(self.write_case(case), "time.mode='quasi-steady'", "time.end=20")
        self.assertLess(summary["species"]["u"]["mass_balance_error"], 1e-8)
        self.assert_near(summary["boundaries"]["xmax"]["concentration"]["same"], 1, 1e-3)
        first, *_, last = (row["permeability"] for row in self.history())
        self.assertGreater(last, 1.05 * first)

    def test_what_cannot_be_resolved_is_refused(self):
        case = self.write_case(FLOOD + MESH + STAIRS)
        for setting, cause in [
            ("subdomain.a.resolve='x < 1'", "at the centre of no block of 16"),
            ("subdomain.a.resolve='auto'", "windows that move"),
            ("subdomain.a.resolve='x < t'", "resolve"),
            ("subdomain.a.lattice='D2Q9'", "along the axes"),
            ("flow.equations='navier-stokes'", "Stokes flow"),
        ]:
            done = self.call("run", case, "--set", setting, "--out", self.out, status=2)
            self.assertIn(cause, done.stderr)


if __name__ == "__main__":
    main()
