"""A scan as a mesh's medium, a flow rate at the inlet, and what a run reports of its boundaries."""

import json
from itertools import product

import numpy as np
from programs import DEVICE, ProgramTest, large_test, main, rock, slow_test

FLOOD = """
time = { end = 240, step = 12 }
flow = { viscosity = 1, density = 1e-6 }
species.u.diffusivity = 0.5
boundary.xmin = { type = "inflow", value = 1, flow_rate = 60 }
boundary.xmax = { type = "outflow", pressure = 0 }
"""
IMAGE = "{ file = 'solid.npy', pore = 0, voxel = 1 }"
RESOLVED = f"subdomain.pores = {{ method = 'lbm', image = {IMAGE} }}\n"
MESH = f"subdomain.rock = {{ method = 'fem', medium = {{ image = {IMAGE}, block = 12 }} }}\n"
WINDOW = """
subdomain.pores.method = 'lbm'
subdomain.pores.image = { file = 'solid.npy', pore = 0, voxel = 1 }
""".replace("voxel = 1", "voxel = 1, crop = { min = [24, 0, 0], max = [48, 24, 24] }")


class CoreFlood(ProgramTest):
    def setUp(self):
        super().setUp()
        self.solid = rock((24, 24, 72), 0.3, 5, smoothing=6)
        np.save(self.folder / "solid.npy", self.solid)

    def flood(self, subdomains, *settings, status=0):
        return self.run_case(self.write_case(FLOOD + subdomains), *settings, status=status)

    def outlet(self):
        return np.array([row["concentration.xmax.u"] for row in self.history()])

    @large_test
    def test_a_scan_and_a_window_give_the_resolved_answer(self):
        resolved = self.flood(RESOLVED, "output.fields=false")
        expected = self.outlet()
        self.assertGreater(expected[-1], 0.7)
        for subdomains in [MESH, MESH + WINDOW]:
            summary = self.flood(subdomains, "output.fields=false")
            inlet, outlet = (summary["boundaries"][side] for side in ["xmin", "xmax"])
            ratio = inlet["pressure"] / resolved["boundaries"]["xmin"]["pressure"]
            gap = abs(self.outlet() - expected).max()
            print(f"\npressure {ratio:.3f} of the resolved run's, outlet off by {gap:.3f}")
            self.assert_near(ratio, 1, 0.05)
            self.assertLess(gap, 0.05)
            self.assert_near(-inlet["fluid_rate"], 60, 1e-9)
            self.assert_near(self.history()[0]["fluid_rate.xmax"], 60, 1e-9)
            self.assert_near(inlet["concentration"]["u"], 1, 1e-3)
            self.assertEqual(outlet["concentration"]["u"], self.outlet()[-1])
            tracer = summary["species"]["u"]
            self.assertLess(tracer["mass_balance_error"], 1e-10)
            self.assertGreater(tracer["run_min"], -1e-6)
            self.assertLess(tracer["run_max"], 1 + 1e-6)

    @slow_test
    def test_the_cache_is_used_and_a_damaged_one_is_not(self):
        expected = self.flood(MESH)["species"]
        entries = list((self.folder / "cache").iterdir())
        self.assertEqual(len(entries), 2)  # the conductivities, and the dispersion
        written = [entry.stat().st_mtime_ns for entry in entries]
        self.assertEqual(self.flood(MESH)["species"], expected)
        self.assertEqual([entry.stat().st_mtime_ns for entry in entries], written)
        for entry in entries:
            entry.write_text(entry.read_text().replace('"porosity":0.', '"porosity":0.0'))
        self.assertEqual(self.flood(MESH)["species"], expected)
        self.solid[10] = False
        np.save(self.folder / "solid.npy", self.solid)
        self.assertNotEqual(self.flood(MESH)["species"], expected)

    @slow_test
    def test_a_resumed_run_upscales_nothing_and_changes_no_bit(self):
        self.flood(MESH + WINDOW, "time.end=48")
        expected = self.history()
        self.flood(MESH + WINDOW, "time.end=24")
        for entry in (self.folder / "cache").iterdir():
            entry.unlink()
        self.call(
            "run",
            "case.toml",
            "--out",
            self.out,
            "--resume",
            "--set=time.end=48",
            "--device",
            DEVICE,
        )
        self.assertEqual(self.history(), expected)
        self.assertEqual(list((self.folder / "cache").iterdir()), [])

    @slow_test
    def test_a_summary_hands_over_its_blocks_and_its_dispersion(self):
        self.flood(MESH)
        expected = self.outlet()
        self.out = self.folder / "medium"
        medium = self.upscale("solid.npy", "--blocks=12", "--peclet=0.5", "--peclet=1")
        self.out = self.folder / "out"
        mesh = "[subdomain.rock]\nmethod = 'fem'\nmedium = 'medium'\nspacing = 3\n"
        mesh += "box = { min = [0, 0, 0], max = [72, 24, 24] }"
        self.assertNotIn("medium", "".join(self.flood(mesh)["warnings"]))
        self.assertLess(abs(self.outlet() - expected).max(), 0.02)
        faster = self.flood(mesh, "boundary.xmin.flow_rate=600")
        self.assertRegex("".join(faster["warnings"]), "no dispersion along x near .* --peclet 7")
        longer = self.flood(mesh, "subdomain.rock.box.max=[96, 24, 24]")
        self.assertIn("outside the scan", "".join(longer["warnings"]))
        del medium["blocks"]["properties"][3]
        (self.folder / "medium/summary.json").write_text(json.dumps(medium))
        self.assertIn("do not fill the image", self.call("check", "case.toml", status=2).stderr)

    def test_a_steady_run_upscales_the_dispersion_for_the_data_at_its_end(self):
        np.save(self.folder / "solid.npy", self.solid[:12, :12, :24])
        case = self.write_case(
            MESH
            + """
            time = { mode = "steady", end = 4 }
            boundary.xmin = { type = "value", value = 1 }
            boundary.xmax = { type = "value", value = 0 }
            """
        )
        constant, rising = (
            self.run_case(case, f"flow.velocity=[{speed}, 0, 0]", f"species.u.diffusivity={spread}")
            for speed, spread in [(0.25, 0.5), ("'t^2 / 64'", "'t / 8'")]
        )
        self.assert_near(rising["species"]["u"]["mass"], constant["species"]["u"]["mass"], 1e-12)

    def test_a_lattice_s_permeability_is_that_of_upscale_whatever_its_inlet_and_padding(self):
        expected = self.upscale("solid.npy", "--axis=x")["permeability"]["x"]
        self.out = self.folder / "run"
        for setting in [
            "boundary.xmin={ type = 'inflow', value = 1, velocity = [0.1, 0, 0] }",
            "boundary.xmin={ type = 'inflow', value = 1, pressure = 1 }",
            "subdomain.pores.image.padding=[4, 0, 0]",
        ]:
            summary = self.flood(RESOLVED, "time={ end = 1, step = 1 }", setting)
            self.assert_near(summary["subdomains"]["pores"]["permeability"], expected, 1e-9)

    @large_test
    def test_where_no_path_crosses_a_run_says_so(self):
        self.solid[..., 40] = True
        np.save(self.folder / "solid.npy", self.solid)
        inlet = "boundary.xmin={ type = 'inflow', value = 1, pressure = 1 }"
        for padding in [0, 3]:
            summary = self.flood(RESOLVED, inlet, f"subdomain.pores.image.padding=[{padding},0,0]")
            self.assertEqual(summary["subdomains"]["pores"]["permeability"], 0)
            self.assertEqual(summary["boundaries"]["xmax"]["fluid_rate"], 0)
            self.assertEqual(len(summary["warnings"]), 1)
            self.assertIn("no pore path crosses", summary["warnings"][0])
        self.assertIn("no path leads from it", self.call("run", "case.toml", status=2).stderr)
        self.assertIn("no pore path crosses", "".join(self.flood(MESH, inlet)["warnings"]))


class SteadyData(ProgramTest):
    CASE = """
    time = { mode = "steady", end = 4 }
    species.u = { diffusivity = 0.5, decay = 0.01 }
    boundary.xmin = { type = "value", value = "y < 4 ? 1 : 0" }
    boundary.xmax = { type = "outflow" }
    """
    WHOLE = "box = { min = [0, 0], max = [24, 8] }"
    MESH = f"subdomain.rock = {{ method = 'fem', spacing = 1, {WHOLE} }}\n"
    LATTICE = f"subdomain.pores = {{ method = 'lbm', spacing = 1, {WHOLE} }}\n"
    WINDOW = """[subdomain.pores]
    method = "lbm"
    spacing = 0.5
    solid = "sin(2*x)*sin(2*y) > 0.6"
    box = { min = [8, 0], max = [16, 8] }
    """

    def test_data_that_agree_at_the_end_give_one_steady_state(self):
        spot = "exp(-((x - 16.2)^2 + (y - 4.2)^2) / 0.02)"
        for subdomains, speed, key, constant, changing in [
            (self.MESH + self.WINDOW, 0, "species.u.diffusivity", "0.5", "'t / 8'"),
            (self.MESH, 50, "species.u.source", "0", "'t < 1 ? cos(x) : 0'"),
            (self.MESH, 0, "flow.velocity", "[20, 0]", "['5*t', 0]"),
            (self.LATTICE, 0.1, "species.u.source", f"'{spot}'", f"'{spot} + 4 - t'"),
            (self.LATTICE, 0.1, "species.u.source", "0.25", "'1 / t'"),
        ]:
            with self.subTest(subdomains=subdomains, changing=changing):
                case = self.write_case(self.CASE + subdomains)
                expected, found = (
                    self.run_case(case, f"flow.velocity=[{speed}, 0]", f"{key}={value}")
                    for value in (constant, changing)
                )
                for name in ["mass", "min", "max"]:
                    self.assert_near(
                        found["species"]["u"][name], expected["species"]["u"][name], 1e-9
                    )
                self.assertEqual(found["warnings"], expected["warnings"])

    def test_a_window_says_that_its_faces_keep_the_first_diffusivity(self):
        case = self.write_case(self.CASE + self.MESH + self.WINDOW)
        settings = ["time={ end = 1, step = 1 }", "species.u.diffusivity='0.1 + t'"]
        self.assertIn("at t = 0", "".join(self.run_case(case, *settings)["warnings"]))
        overlapping = self.run_case(case, *settings, "coupling.exchange=flux")
        self.assertNotIn("at t = 0", "".join(overlapping["warnings"]))


class StoppedFlow(ProgramTest):
    CASE = """
    time = { end = 3, step = 1 }
    flow = { viscosity = 1, density = 1e-6 }
    species.u = { diffusivity = 0.5, initial = 0.5 }
    boundary.xmax = { type = "outflow", pressure = 3.1 }
    [subdomain.pores]
    method = "lbm"
    spacing = 1
    solid = "(x - 12)^2 + (y - 4)^2 < 5"
    """
    RESOLVED = "box = { min = [0, 0], max = [24, 8] }"
    HYBRID = """box = { min = [8, 0], max = [16, 8] }
    [subdomain.rock]
    method = "fem"
    box = { min = [0, 0], max = [24, 8] }
    spacing = 2
    permeability = 2
    """
    DRIVES = [
        'flow_rate = "t > 1 && t < 2 ? 0 : 6"',
        'pressure = "t > 1 && t < 2 ? 3.1 : 9"',
        'pressure = "t > 1 && t < 2 ? 3.1 - x : 9"',
        'velocity = ["(t > 1 && t < 2 ? 0 : 0.05) * y * (8 - y)", 0]',
    ]

    def test_no_water_moves_while_the_pump_is_off(self):
        for subdomains, equations, drive in product(
            [self.RESOLVED, self.HYBRID], ["stokes", "navier-stokes"], self.DRIVES
        ):
            with self.subTest(subdomains=subdomains, equations=equations, drive=drive):
                inlet = f"boundary.xmin={{ type = 'value', value = 1, {drive} }}"
                case = self.write_case(self.CASE + subdomains)
                self.run_case(case, inlet, f"flow.equations={equations}", "output.fields=false")
                before, during, after = self.history()
                for side in ["xmin", "xmax"]:
                    self.assertEqual(during[f"fluid_rate.{side}"], 0)
                    self.assertEqual(during[f"concentration.{side}.u"], 0)
                self.assertGreater(before["fluid_rate.xmax"], 1)
                self.assert_near(after["fluid_rate.xmax"], before["fluid_rate.xmax"], 1e-4)

    def test_a_fluid_at_rest_has_the_given_pressure_except_in_sealed_pores(self):
        ring = "subdomain.pores.solid='abs(sqrt((x - 12)^2 + (y - 4)^2) - 2) < 1'"
        common = [
            "boundary.xmin={ type = 'value', value = 1, flow_rate = 0 }",
            "boundary.xmax={ type = 'outflow', head = 3.1 }",
            "output.probes={ a = [2, 1], b = [9, 1], sealed = [12, 4] }",
        ]
        periodic = [f"boundary.y{end}={{ type = 'periodic', head = 7 }}" for end in ["min", "max"]]
        for subdomains, more in [(self.HYBRID, []), (self.RESOLVED, periodic)]:
            summary = self.run_case(self.write_case(self.CASE + subdomains), ring, *common, *more)
            self.assertEqual(summary["boundaries"]["xmin"]["fluid_rate"], 0)
            self.assert_near(summary["boundaries"]["xmin"]["head"], 3.1, 1e-14)
            for probe, head in [("a", 3.1), ("b", 3.1), ("sealed", 0)]:
                self.assert_near(self.history()[-1][f"head.{probe}"], head, 1e-14)

    def test_a_steady_run_takes_the_rate_at_its_end(self):
        inlet = "boundary.xmin={ type = 'inflow', value = 't', flow_rate = 't < 3 ? 0 : 6' }"
        case = self.write_case(self.CASE + self.RESOLVED)
        outlet = self.run_case(case, inlet, "time={ mode = 'steady', end = 4 }")["boundaries"][
            "xmax"
        ]
        self.assert_near(outlet["fluid_rate"], 6, 1e-9)
        self.assert_near(outlet["concentration"]["u"], 4, 1e-6)

    def test_a_blocked_pump_is_refused_before_it_starts(self):
        inlet = "boundary.xmin={ type = 'inflow', value = 1, flow_rate = 't < 2 ? 0 : 6' }"
        case = self.write_case(self.CASE + self.RESOLVED)
        wall = "subdomain.pores.solid='abs(x - 12) < 2'"
        refusal = self.call("run", case, "--set", inlet, "--set", wall, status=2)
        self.assertIn("no path leads from it", refusal.stderr)


main()
