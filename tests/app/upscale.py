import numpy as np
from programs import ProgramTest, ball, main


class Upscale(ProgramTest):
    def test_plates_give_the_closed_form_over_the_whole_cross_section(self):
        solid = np.zeros((30, 8), bool)
        solid[20:] = True
        summary = self.upscale_array(solid)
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

    def test_permeability_does_not_change_with_the_relaxation_time(self):
        solid = np.random.default_rng(1).random((6, 6, 8)).repeat(3, 0).repeat(3, 1).repeat(3, 2)
        options = [solid > 0.6, "--axis", "x", "--relaxation-time"]
        found = [
            self.upscale_array(*options, tau)["permeability"]["x"] for tau in ("0.55", "1", "2")
        ]
        self.assert_near(min(found), max(found), 1e-3)

    def test_a_sample_of_one_voxel_along_the_flow_is_refused(self):
        np.save(self.folder / "thin.npy", np.zeros((4, 4, 1), bool))
        self.assertIn(
            "one cell thick", self.call("upscale", "thin.npy", "--voxel=1", status=2).stderr
        )

    def test_a_path_that_does_not_meet_its_own_image_is_no_periodic_path(self):
        solid = np.ones((8, 8), bool)
        solid[1, :5] = solid[1:5, 4] = solid[4, 4:] = False
        self.assertGreater(self.upscale_array(solid, "--axis", "x")["permeability"]["x"], 0)
        self.assertEqual(
            self.upscale_array(solid, "--axis", "x", "--periodic")["connected_porosity"], 0
        )

    def test_an_unconverged_value_is_not_an_answer(self):
        summary = self.upscale_array(ball(64, 0.1, 2), "--periodic", "--max-steps", "300", status=1)
        self.assertEqual((summary["status"], summary["permeability"]), ("failed", {}))
        self.assertIn("its error is about", self.printed.stderr)

    def test_a_mesh_takes_its_medium_from_a_summary(self):
        solid = np.zeros((16, 24), bool)
        solid[4:12, 4:20] = True
        medium = self.upscale_array(solid, "--periodic")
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
