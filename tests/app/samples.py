"""Which voxels are the sample's pores, and results that keep out of each other's way."""

import json

import numpy as np
from programs import ProgramTest, main, rock

SOLID = rock((24, 40, 40), 0.35, 1, 2)


def within(radius, centre=(20, 20)):
    y, x = np.indices((40, 40)) + 0.5
    return np.hypot(x - centre[0], y - centre[1]) <= radius


class Samples(ProgramTest):
    def test_several_labels(self):
        labels = np.where(SOLID, 1, 2 * np.random.default_rng(1).integers(0, 2, SOLID.shape))
        summary = self.upscale_array(labels, "--pore=0,2", "--only=diffusion", "--axis=x")
        self.assertEqual((summary["porosity"], summary["warnings"]), (1 - SOLID.mean(), []))

    def test_otsu(self):
        grey = np.random.default_rng(2).normal(0.2 + 0.5 * SOLID, 0.1)
        for values in [grey.astype("f4"), np.rint(200 * grey - 90).astype("i2")]:
            summary = self.upscale_array(values, "--threshold=otsu", "--only=diffusion", "--axis=x")
            ordered = np.sort(values.ravel().astype(float))
            dark = np.flatnonzero(np.diff(ordered)) + 1
            sums, bright = np.cumsum(ordered)[dark - 1], values.size - dark
            variance = dark * bright * (sums / dark - (ordered.sum() - sums) / bright) ** 2
            self.assert_near(summary["porosity"], dark[variance.argmax()] / values.size, 2e-4)
            self.assertEqual(summary["porosity"], (values < summary["threshold"]).mean())

    def test_a_core_has_its_own_properties_whatever_is_round_it(self):
        for inside in [within(20), within(15.3, (22, 19))]:
            sleeved = self.upscale_array(SOLID | ~inside, "--axis=z")
            np.save(self.folder / "inside.npy", inside)
            np.save(self.folder / "outside.npy", np.broadcast_to(~inside, SOLID.shape))
            for solid, mask in [
                (SOLID & inside, "cylinder"),
                (SOLID | ~inside, "cylinder"),
                (SOLID, "inside.npy"),
                (SOLID, "outside.npy"),
            ]:
                core = self.upscale_array(solid, "--mask", mask)
                self.assert_near(core["porosity"], 1 - SOLID[:, inside].mean(), 1e-12)
                self.assert_near(
                    core["permeability"]["z"], sleeved["permeability"]["z"] / inside.mean(), 1e-9
                )
                self.assert_near(
                    core["formation_factor"]["z"],
                    sleeved["formation_factor"]["z"] * inside.mean(),
                    1e-9,
                )
                self.assertEqual(list(core["permeability"]), ["z"])
            self.assert_near(
                core["specific_surface"],
                self.upscale_array(SOLID, "--only=diffusion")["specific_surface"],
                0.04,
            )
        lying = self.upscale_array((SOLID & inside).transpose(1, 2, 0), "--mask=cylinder")
        self.assert_near(lying["permeability"]["x"], core["permeability"]["z"], 2e-3)
        self.upscale_array(SOLID, "--mask=cylinder", "--axis=x", status=2)

    def test_a_rough_core_leaves_no_gap_at_its_sleeve(self):
        radii = 16 + np.sin(np.arange(24))
        rough = SOLID & np.array([within(radius) for radius in radii])
        core = self.upscale_array(rough, "--mask=cylinder", "--only=diffusion")
        radius = float(core["mask"]["shape"].split()[6])
        self.assertTrue(14.5 < radius < 15.6, radius)

    def test_an_empty_core_is_a_pipe(self):
        pipe = self.upscale_array(np.zeros((8, 40, 40), "u1"), "--mask=cylinder")
        self.assertEqual((pipe["porosity"], pipe["specific_surface"]), (1, 0))
        self.assert_near(pipe["formation_factor"]["z"], 1, 1e-6)
        self.assert_near(pipe["permeability"]["z"], 20**2 / 8, 0.03)

    def test_a_core_in_a_case(self):
        inside = within(17)
        np.save(self.folder / "core.npy", np.random.default_rng(2).normal(SOLID & inside, 0.05))
        core = self.upscale("core.npy", "--threshold=otsu", "--mask=cylinder")
        self.assert_near(core["porosity"], 1 - SOLID[:, inside].mean(), 1e-12)
        self.out = self.folder / "run"
        summary = self.run_case(
            self.write_case("""
            time = { end = 1, step = 1 }
            species.u = { diffusivity = 0.1, initial = 1 }
            flow = { viscosity = 1, density = 1e-6 }
            boundary.zmin = { type = "inflow", value = 1, pressure = 1e-3 }
            boundary.zmax = { type = "outflow", pressure = 0 }
            subdomain.core.method = "lbm"
            [subdomain.core.image]
            file = "core.npy"
            voxel = 1
            threshold = "otsu"
            mask = "cylinder"
            """)
        )
        self.assert_near(summary["subdomains"]["core"]["porosity"], core["porosity"], 1e-12)
        self.assert_near(
            summary["subdomains"]["core"]["permeability"], core["permeability"]["z"], 1e-3
        )
        self.assert_near(summary["species"]["u"]["mass"], (~SOLID & inside).sum(), 1e-6)


class Results(ProgramTest):
    CASE = """
        time = { end = 1, step = 1 }
        species.u = { diffusivity = 1, initial = 1 }
        subdomain.m = { method = "fem", box = { min = [0], max = [1] }, spacing = 0.5 }
        """

    def test_a_run_keeps_what_it_reads_and_what_upscale_wrote(self):
        np.save(self.folder / "case.npy", SOLID)
        self.call("upscale", "case.npy", "--only=diffusion")
        kept = (self.folder / "case_out/summary.json").read_bytes()
        case = self.write_case(self.CASE)
        self.assertIn("results of upscale", self.call("run", case, status=2).stderr)
        for medium in ["case_out", "case_out/summary.json"]:
            done = self.call(
                "run", case, "--overwrite", f"--set=subdomain.m.medium={medium}", status=2
            )
            self.assertIn("would replace", done.stderr)
        self.assertEqual((self.folder / "case_out/summary.json").read_bytes(), kept)
        self.call("run", case, "--overwrite")
        series = "--set=series.s={file='case_out/history.csv', column='mass.u'}"
        self.assertIn("would replace", self.call("run", case, series, status=2).stderr)

    def test_images_of_one_name_keep_their_results(self):
        for name, solid in [("a", SOLID), ("b", SOLID[:9])]:
            (self.folder / name).mkdir()
            np.save(self.folder / name / "rock.npy", solid)
            self.call("upscale", f"{name}/rock.npy", "--only=diffusion")
        summaries = [self.folder / f"rock_out/{place}/summary.json" for place in ["earlier_1", "."]]
        self.assertEqual([json.loads(path.read_text())["size"][2] for path in summaries], [24, 9])


main()
