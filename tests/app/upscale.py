import math

import numpy as np
from programs import ProgramTest, main


def ball(edge, fraction, dimension):
    """Solid, in the middle of a periodic cell; and its radius."""
    volume = fraction * edge**dimension
    radius = math.sqrt(volume / math.pi) if dimension == 2 else (volume * 0.75 / math.pi) ** (1 / 3)
    squares = ((np.indices([edge] * dimension) + 0.5 - edge / 2) ** 2).sum(axis=0)
    return squares < radius**2, radius


class Upscale(ProgramTest):
    def of(self, solid, *options, status=0):
        np.save(self.folder / "solid.npy", solid)
        return self.upscale("solid.npy", *options, status=status)

    def test_plates_give_the_closed_form_over_the_whole_cross_section(self):
        solid = np.zeros((30, 8), bool)
        solid[20:] = True
        summary = self.of(solid)
        self.assert_near(summary["permeability"]["x"], 2 / 3 * 20**2 / 12, 2e-3)
        self.assert_near(summary["formation_factor"]["x"], 1.5, 1e-9)
        self.assertRegex(self.printed.stdout, r"^porosity 0.666667; 8 x 30 voxels along x, y")
        self.assertRegex(self.printed.stdout, r"x: permeability .* m2 \(.* mD\)")
        # Nothing crosses along y.
        self.assertEqual(summary["permeability"]["y"], 0)
        self.assertNotIn("y", summary["formation_factor"])
        self.assertIn("no pore path", summary["warnings"][0])

    def test_lengths_are_the_user_s(self):
        np.save(self.folder / "empty.npy", np.zeros((20, 20), bool))
        self.call("upscale", "empty.npy", "--voxel", "2 um", "--axis", "y", "--out", self.out)
        self.assert_near(self.summary()["permeability"]["y"], (40e-6) ** 2 / 12, 2e-3)
        self.assert_near(self.summary()["formation_factor"]["y"], 1, 1e-12)

    def test_cylinder_arrays(self):
        for f, drag in [(0.2, 51.53), (0.4, 217.89)]:
            summary = self.of(ball(128, f, 2)[0], "--periodic", "--axis", "x")
            self.assert_near(summary["permeability"]["x"], 128**2 / drag, 0.02)
            series = 1 + f - 0.305827 * f**4 / (1 - 1.402958 * f**8) - 0.013362 * f**8
            self.assert_near(summary["formation_factor"]["x"], 1 / (1 - 2 * f / series), 0.02)

    def test_sphere_array(self):
        solid, radius = ball(64, 0.343, 3)
        summary = self.of(solid, "--periodic", "--axis", "z", "--only", "permeability")
        self.assert_near(summary["permeability"]["z"], 64**3 / (6 * math.pi * radius * 15.4), 0.02)

    def test_permeability_does_not_change_with_the_relaxation_time(self):
        solid = np.random.default_rng(1).random((6, 6, 8)).repeat(3, 0).repeat(3, 1).repeat(3, 2)
        options = [solid > 0.6, "--axis", "x", "--relaxation-time"]
        found = [self.of(*options, tau)["permeability"]["x"] for tau in ("0.55", "1", "2")]
        self.assert_near(min(found), max(found), 1e-3)

    def test_a_sample_of_one_voxel_along_the_flow_is_refused(self):
        np.save(self.folder / "thin.npy", np.zeros((4, 4, 1), bool))
        self.assertIn(
            "one cell thick", self.call("upscale", "thin.npy", "--voxel=1", status=2).stderr
        )

    def test_a_path_that_does_not_meet_its_own_image_is_no_periodic_path(self):
        solid = np.ones((8, 8), bool)
        solid[1, :5] = solid[1:5, 4] = solid[4, 4:] = False
        self.assertGreater(self.of(solid, "--axis", "x")["permeability"]["x"], 0)
        self.assertEqual(self.of(solid, "--axis", "x", "--periodic")["connected_porosity"], 0)

    def test_an_unconverged_value_is_not_an_answer(self):
        summary = self.of(ball(64, 0.1, 2)[0], "--periodic", "--max-steps", "300", status=1)
        self.assertEqual((summary["status"], summary["permeability"]), ("failed", {}))
        self.assertIn("its error is about", self.printed.stderr)

    def test_a_mesh_takes_its_medium_from_a_summary(self):
        solid = np.zeros((16, 24), bool)
        solid[4:12, 4:20] = True
        medium = self.of(solid, "--periodic")
        (self.out / "summary.json").rename(self.folder / "rock.json")
        summary = self.run_case(
            self.write_case("""
            time = { end = 1, step = 1 }
            flow.viscosity = 2
            species.u = { diffusivity = 1, initial = 1 }
            boundary = { ymin.pressure = 1, ymax = { type = "outflow", pressure = 0 } }
            [subdomain.soil]
            method = "fem"
            medium = "rock.json"
            box = { min = [0, 0], max = [1, 1] }
            spacing = 0.5
        """)
        )
        self.assert_near(
            summary["boundaries"]["ymax"]["fluid_rate"], medium["permeability"]["y"] / 2, 1e-9
        )
        self.assert_near(summary["species"]["u"]["initial_mass"], medium["porosity"], 1e-12)


main()
