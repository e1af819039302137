import numpy as np
from programs import ProgramTest, ball, main, rock


class Upscale(ProgramTest):
    def test_plates_give_the_closed_form_over_the_whole_cross_section(self):
        solid = np.zeros((30, 8), bool)
        solid[20:] = True
        summary = self.upscale_array(solid)
        self.assert_near(summary["permeability"]["x"], 2 / 3 * (20**2 + 2) / 12, 1e-6)
        self.assert_near(summary["permeability_extrapolated"]["x"], 2 / 3 * 20**2 / 12, 1e-4)
        self.assert_near(summary["specific_surface"], 1 / 30, 1e-12)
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
        self.assert_near(self.summary()["permeability_extrapolated"]["y"], (40e-6) ** 2 / 12, 2e-3)
        self.assert_near(self.summary()["formation_factor"]["y"], 1, 1e-12)

    def test_permeability_does_not_change_with_the_relaxation_time(self):
        solid = np.random.default_rng(1).random((6, 6, 8)).repeat(3, 0).repeat(3, 1).repeat(3, 2)
        options = [solid > 0.6, "--axis=x", "--equations=navier-stokes", "--relaxation-time"]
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
        summary = self.upscale_array(ball(64, 0.1, 2), "--periodic", "--max-steps", "3", status=1)
        self.assertEqual((summary["status"], summary["permeability"]), ("failed", {}))
        self.assertIn("its error is about", self.printed.stderr)

    def test_the_grid_error_foretells_what_refinement_finds(self):
        solid = rock((14, 15, 16), 0.4, 1, smoothing=5)
        options = ["--axis=x", "--only=permeability"]
        runs = [self.upscale_array(solid, *options, f"--refine={ways}") for ways in [1, 2, 4]]
        coarse, middle, fine = (run["permeability"]["x"] for run in runs)
        limit = fine - (middle - fine) ** 2 / (coarse - 2 * middle + fine)  # Aitken's
        self.assertGreater(coarse, 1.1 * limit)
        for run in runs:
            self.assertEqual(run["size"], [16, 15, 14])
            excess = run["permeability"]["x"] / limit - 1
            self.assert_near(run["permeability_grid_error"]["x"], excess, 0.3)

    def test_oblique_channels_conduct_only_along_themselves(self):
        y, x = np.indices((144, 144))
        solid = (x - y) % 144 >= 96
        summary = self.upscale_array(solid, "--periodic")
        tensor = np.array(summary["permeability_tensor"])
        gap = 96 / 2**0.5
        np.testing.assert_allclose(tensor, np.full((2, 2), 2 / 3 * gap**2 / 24), rtol=0.03)
        self.assert_near(tensor[0, 1], tensor[0, 0], 1e-3)
        self.assert_near(summary["specific_surface"], 2 * 2**0.5 / 144, 0.01)
        self.assertNotIn("permeability_tensor", self.upscale_array(solid, "--only=diffusion"))

    def test_a_sphere_has_its_smooth_area(self):
        summary = self.upscale_array(ball(48, 0.3, 3), "--only=diffusion", "--axis=x")
        radius = 48 * (0.3 * 0.75 / np.pi) ** (1 / 3)
        self.assert_near(summary["specific_surface"], 4 * np.pi * radius**2 / 48**3, 0.02)

    def test_blocks_of_channels_have_each_channel_s_properties(self):
        solid = np.ones((32, 70), bool)
        solid[2:14] = solid[20:26] = False
        summary = self.upscale_array(solid, "--axis=x", "--blocks=16", "--peclet=0.5")
        self.assertEqual(summary["blocks"]["counts"], [4, 2])
        for k, block in enumerate(summary["blocks"]["properties"]):
            gap = 12 if k < 4 else 6
            self.assert_near(block["porosity"], gap / 16, 1e-12)
            self.assert_near(block["specific_surface"], 2 / 16, 1e-3)
            self.assert_near(block["permeability"]["x"], gap / 16 * (gap**2 + 2) / 12, 1e-3)
            self.assert_near(block["formation_factor"]["x"], 16 / gap, 1e-6)
            self.assertEqual(block["dispersion"]["x"][0]["peclet"], 0.5)
        self.assertEqual([size["edge"] for size in summary["scatter"]], [8, 16, 32])
        self.assertEqual(summary["scatter"][1]["porosity"], [0.375, 0.375, 0.5625, 0.75, 0.75])

    def test_only_what_is_asked_for_is_given(self):
        solid = ball(16, 0.3, 2)
        summary = self.upscale_array(solid, "--only=dispersion", "--only=diffusion", "--peclet=1")
        self.assertEqual(summary["permeability"], {})
        self.assertEqual([*summary["formation_factor"], *summary["dispersion"]], list("xyxy"))
        for options, cause in [
            (["--only=dispersion"], "give --peclet"),
            (["--only=diffusion", "--peclet=1"], "add --only dispersion"),
            (["--peclet=-1"], "--peclet"),
            (["--peclet=nan"], "--peclet"),
            (["--blocks=8", "--equations=navier-stokes"], "face flows"),
        ]:
            self.upscale_array(solid, *options, status=2)
            self.assertIn(cause, self.printed.stderr)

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
