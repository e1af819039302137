"""What a mesh takes from its scan, and the warning of a window in the wrong place."""

import csv
import re

import numpy as np
from programs import ProgramTest, main

FLOW = """
flow = { viscosity = 1, density = 1e-6 }
boundary.xmax = { type = "outflow", pressure = 0 }
"""
IMAGE = "file = 'solid.npy', pore = 0, voxel = 1"
WHOLE = f"subdomain.pores = {{ method = 'lbm', image = {{ {IMAGE} }} }}\n"
MESH = f"subdomain.rock = {{ method = 'fem', medium = {{ image = {{ {IMAGE} }}, block = 16 }} }}\n"
TRACER = """
time = { end = 160, step = 8 }
species.u.diffusivity = 0.3
boundary.xmin = { type = "inflow", value = 1, flow_rate = 16 }
"""
MIXING = """
time.mode = "steady"
species = { a.diffusivity = 0.1, b.diffusivity = 0.1, c.diffusivity = 0.1 }
reaction = [{ equation = "a + b -> c", rate = "instant" }]
boundary.xmin = { type = "inflow", value = { a = "y < 48", b = "y >= 48", c = 0 }, flow_rate = 20 }
"""


def window(low, high):
    return WHOLE.replace(IMAGE, f"{IMAGE}, crop = {{ min = {low}, max = {high} }}")


def discs(length, width, seed=1):
    """One in each square of 8 voxels, a little off its centre."""
    y, x = np.mgrid[:width, :length] + 0.5
    shifts = np.random.default_rng(seed).uniform(-1, 1, (2, width // 8, length // 8))
    dx, dy = np.kron(shifts, np.ones((8, 8)))
    return (x % 8 - 4 - dx) ** 2 + (y % 8 - 4 - dy) ** 2 < 7


class MeshRock(ProgramTest):
    def solve(self, solid, case, *settings):
        np.save(self.folder / "solid.npy", solid)
        return self.run_case(self.write_case(FLOW + case), *settings)

    def outlet(self, side="xmax"):
        return np.array([row[f"concentration.{side}.u"] for row in self.history()])

    def spreading(self, solid, subdomains):
        """The mesh's dispersivity and immobile porosity."""
        np.save(self.folder / "solid.npy", solid)
        case = self.write_case(FLOW + TRACER.replace("0.3", "0.1") + subdomains)
        printed = self.call("run", case, "--set=time.end=8").stderr
        found = re.search(r"dispersivity (\S+), immobile porosity (\S+),", printed)
        return float(found[1]), float(found[2])

    def test_a_fracture_in_a_window_leaves_the_mesh_no_immobile_water(self):
        solid = discs(96, 64)
        solid[27:37] = False
        self.assertGreater(self.spreading(solid, MESH)[1], 0.5)
        self.assertLess(self.spreading(solid, MESH + window([0, 16], [96, 48]))[1], 0.1)

    def test_a_vug_in_a_window_leaves_the_mesh_its_rock_s_dispersion(self):
        solid = discs(128, 32)
        plain = self.spreading(solid, MESH)
        solid[:, 40:88] = False
        found = self.spreading(solid, MESH + window([32, 0], [96, 32]))
        self.assertAlmostEqual(found[1], plain[1], delta=0.03)
        self.assertGreater(self.spreading(solid, MESH)[1], plain[1] + 0.06)

    def test_a_block_that_a_window_cuts_leaves_the_window_out(self):
        solid = discs(64, 64)
        solid[28:36] = False
        resolved = self.solve(solid, TRACER + WHOLE, "time.end=8")
        hybrid = self.solve(solid, TRACER + MESH + window([0, 24], [64, 40]), "time.end=8")
        rock = np.delete(solid, range(24, 40), axis=0)
        self.assert_near(hybrid["subdomains"]["rock"]["porosity"], 1 - rock.mean(), 1e-6)
        self.assert_near(hybrid["permeability"], resolved["permeability"], 0.01)

    def test_mirror_images_give_one_answer(self):
        solid = discs(64, 32)
        self.solve(solid, TRACER + MESH)
        expected = self.outlet()
        self.solve(solid[::-1], TRACER + MESH)
        np.testing.assert_allclose(self.outlet(), expected, atol=1e-5)
        turned = (FLOW + TRACER).replace("xmin", "XMAX").replace("xmax", "xmin").lower()
        np.save(self.folder / "solid.npy", solid[:, ::-1])
        self.run_case(self.write_case(turned + MESH))
        np.testing.assert_allclose(self.outlet("xmin"), expected, atol=1e-5)

    def test_the_film_between_plates_gives_the_sherwood_number(self):
        solid = np.ones((26, 8), bool)
        solid[1:-1] = False
        entry = self.upscale_array(solid, "--axis=x", "--periodic", "--peclet=10")["dispersion"]
        # On twice the gap it is 8.235 for a uniform flux, and 7.541 for a uniform concentration.
        self.assertTrue(7.541 < 48 / entry["x"][0]["film_thickness"] < 8.235 * 1.02, entry)
        self.assertAlmostEqual(entry["x"][0]["transverse_dispersivity"], 0, delta=1e-3)

    def test_diffusion_limits_a_mesh_s_wall_rates(self):
        case = TRACER.replace("0.3", "0.1").replace("= 16", "= 40")
        case += """
            species.slow.diffusivity = 0.1
            reaction = [
                { equation = 'u ->', on = 'solid', rate = '0.1*u' },
                { equation = 'slow ->', on = 'solid', rate = '0.002*slow' },
            ]
        """
        solid = discs(96, 32)
        left = []
        for subdomain, mode in [(WHOLE, "steady"), (MESH, "steady"), (MESH, "transient")]:
            time = "{ mode = 'steady' }" if mode == "steady" else "{ end = 200, step = 0.5 }"
            summary = self.solve(solid, case + subdomain, f"time={time}")
            left.append(list(summary["boundaries"]["xmax"]["concentration"].values()))
        resolved, steady, transient = -np.log(left)
        np.testing.assert_allclose(steady, resolved, rtol=0.05)
        np.testing.assert_allclose(transient, steady, rtol=0.02)

    def test_a_mesh_spreads_a_plume_as_its_pores_do(self):
        case = MIXING.replace("= 20", "= 60")
        made = []
        for subdomain in [WHOLE, MESH.replace("'fem',", "'fem', spacing = 2,")]:
            made.append(self.solve(discs(160, 96), case + subdomain)["species"]["c"]["produced"])
        self.assert_near(made[1], made[0], 0.1)

    def test_a_front_outside_the_window_is_warned_of(self):
        np.save(self.folder / "solid.npy", discs(48, 96))
        for low, is_wrong in [(32, False), (0, True)]:
            case = self.write_case(FLOW + MIXING + MESH + window([0, low], [48, low + 32]))
            printed = self.call("run", case, "--out", self.out).stderr
            self.assertEqual("a and b meet in the mesh" in printed, is_wrong, printed)

    def test_a_core_that_dissolves_past_its_window_is_warned_of(self):
        np.save(self.folder / "solid.npy", discs(64, 32))
        case = TRACER.replace("end = 160, step = 8", "mode = 'quasi-steady', end = 1")
        case += (
            "reaction = [{ equation = 'u ->', on = 'solid', rate = '0.05*u', molar_volume = 1 }]\n"
        )
        case = self.write_case(FLOW + case + MESH + window([0, 0], [16, 32]))
        for end, is_wrong in [(5, False), (150, True)]:
            printed = self.call("run", case, "--out", self.out, f"--set=time.end={end}").stderr
            self.assertEqual("wrong place" in printed, is_wrong, printed)

    def test_the_core_s_permeability_and_profiles(self):
        case = """
            time = { end = 2, step = 1 }
            output.every = 1
            species.u = { diffusivity = 1e-9, initial = "x" }
            boundary.xmin = { type = "inflow", value = 0, flow_rate = 1e-9 }
            [subdomain.rock]
            method = "fem"
            box = { min = [0, 0], max = [4, 2] }
            spacing = 0.03125
            permeability = "x < 1 ? 1 : 3"
            porosity = "y < 1 ? 0.2 : 0.4"
        """
        summary = self.run_case(self.write_case(FLOW + case))
        self.assert_near(summary["permeability"], 4 / (1 / 1 + 3 / 3), 1e-6)
        with (self.out / "profiles.csv").open(newline="") as file:
            rows = list(csv.DictReader(file))
        self.assertEqual({row["time"] for row in rows}, {"0", "1", "2"})
        for row in rows:
            at, porosity, mean = (
                float(row[k]) for k in ["position", "porosity", "concentration.u"]
            )
            if row["axis"] == "x":
                self.assert_near(porosity, 0.3, 1e-6)
                self.assertAlmostEqual(mean, at, delta=0.01)
            elif abs(at - 1) > 0.04:
                self.assert_near(porosity, 0.2 if at < 1 else 0.4, 1e-6)
                self.assert_near(mean, 2, 1e-6)


if __name__ == "__main__":
    main()
