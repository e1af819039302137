"""Closed forms, published values and other solvers. Prints the figures of docs/validation.md."""

import numpy as np
import staggered
from permeability import permeability
from programs import EXAMPLES, ProgramTest, ball, large_test, long_test, main, rock

# By solid fraction: period^2 / permeability (Sangani and Acrivos 1982), and the error allowed.
CYLINDERS = {
    0.05: (15.56, 0.003),
    0.1: (24.83, 0.007),
    0.2: (51.53, 0.007),
    0.3: (102.90, 0.008),
    0.4: (217.89, 0.006),
    0.5: (532.55, 0.008),
    0.6: (1763, 0.018),
    0.7: (13520, 0.055),
}
# By solid fraction: the drag over Stokes' (Zick and Homsy 1982).
SPHERES = {
    0.027: 2.008,
    0.064: 2.81,
    0.125: 4.292,
    0.216: 7.442,
    0.343: 15.4,
    0.45: 28.1,
    0.5236: 42.1,
}
# By porosity and Peclet number on the diameter: the longitudinal dispersion over the diffusivity in
# a square array of cylinders, from Brenner's closure on finite elements that fit them.
DISPERSION = {
    0.8: {0: 0.83316, 1: 0.89233, 10: 4.151, 100: 225.2, 1000: 20873},
    0.6: {0: 0.70892, 1: 0.76836, 10: 3.3797, 100: 143.18, 1000: 10279},
    0.5: {0: 0.64931, 1: 0.71314, 10: 3.0793, 100: 123.01, 1000: 7937.1},
    0.4: {0: 0.57579, 1: 0.65041, 10: 2.8253, 100: 104.41, 1000: 6212.9},
}


class PeriodicArrays(ProgramTest):
    def cylinders(self, edge, f, tolerance):
        summary = self.upscale_array(ball(edge, f, 2), "--periodic", "--axis=x")
        # Perrins, McKenzie and McPhedran (1979).
        series = 1 + f - 0.305827 * f**4 / (1 - 1.402958 * f**8) - 0.013362 * f**8
        k = summary["permeability"]["x"] * CYLINDERS[f][0] / edge**2
        factor = summary["formation_factor"]["x"] * (1 - 2 * f / series)
        print(
            f"\ncylinders, {edge} cells, {f}: permeability {k:.3f}, formation factor {factor:.3f}"
        )
        self.assert_near(k, 1, tolerance)
        self.assert_near(factor, 1, tolerance)

    def spheres(self, f):
        summary = self.upscale_array(
            ball(64, f, 3), "--periodic", "--axis=z", "--only=permeability"
        )
        drag = SPHERES[f]
        k = summary["permeability"]["z"] * 6 * np.pi * (0.75 * f / np.pi) ** (1 / 3) * drag / 64**2
        print(f"\nspheres, {f}: permeability {k:.3f}")
        self.assert_near(k, 1, 0.015)

    def test_a_few(self):
        self.cylinders(128, 0.2, 0.02)
        self.cylinders(128, 0.4, 0.02)
        self.spheres(0.343)

    @long_test
    def test_the_rest(self):
        for f, (_, tolerance) in CYLINDERS.items():
            self.cylinders(256, f, tolerance)
        self.cylinders(512, 0.7, 0.02)
        for f in SPHERES:
            self.spheres(f)


class Dispersion(ProgramTest):
    def test_between_plates(self):
        solid = np.zeros((34, 4), bool)
        solid[32:] = True
        peclets = [0, 10, 100, 1000]  # on the gap
        options = [f"--peclet={peclet / 32}" for peclet in peclets]
        summary = self.upscale_array(solid, "--periodic", "--axis=x", *options)
        for peclet, found in zip(peclets, summary["dispersion"]["x"], strict=True):
            print(f"\nplates, Peclet {peclet}: {found['coefficient'] / (1 + peclet**2 / 210):.4f}")
            self.assert_near(found["coefficient"], 1 + peclet**2 / 210, 0.01)
            self.assertAlmostEqual(found["dispersivity"], 32 * peclet / 210, delta=peclet / 500)

    def test_in_a_long_channel_that_is_not_periodic(self):
        summary = self.upscale_array(np.zeros((20, 2000), bool), "--axis=x", "--peclet=1")
        found = summary["dispersion"]["x"][0]["coefficient"] / (1 + 20**2 / 210)
        print(f"\na channel of 100 gaps, Peclet 20: {found:.4f}")
        self.assert_near(found, 1, 0.02)

    def cylinders(self, edge, porosity):
        diameter = 2 * edge * ((1 - porosity) / np.pi) ** 0.5
        expected = DISPERSION[porosity]
        options = [f"--peclet={peclet / diameter}" for peclet in expected]
        solid = ball(edge, 1 - porosity, 2)
        summary = self.upscale_array(solid, "--periodic", "--axis=x", "--only=dispersion", *options)
        found = [each["coefficient"] for each in summary["dispersion"]["x"]]
        ratios = np.divide(found, list(expected.values()))
        print(f"\ncylinders, {edge} cells, porosity {porosity}: dispersion {ratios.round(3)}")
        self.assertLess(abs(ratios - 1).max(), 0.05)

    def test_among_cylinders(self):
        self.cylinders(128, 0.6)

    @long_test
    def test_among_all_cylinders(self):
        for porosity in DISPERSION:
            self.cylinders(256, porosity)


class Pores(ProgramTest):
    @large_test
    def test_the_permeability_of_rough_rock_against_a_plain_lattice(self):
        for seed, porosity in [(2, 0.3), (3, 0.25), (4, 0.4)]:
            solid = rock((18, 20, 22), porosity, seed, smoothing=5)
            options = ["--axis=x", "--tolerance=1e-6", "--equations=navier-stokes"]
            summary = self.upscale_array(solid, *options)
            self.assertGreater(summary["permeability"]["x"], 1e-3)
            self.assert_near(summary["permeability"]["x"], permeability(solid), 1e-5)

    def test_stokes_flow_in_rough_rock_against_a_dense_solve(self):
        for seed, porosity in [(2, 0.4), (3, 0.35), (4, 0.6)]:
            solid = rock((8, 9, 11), porosity, seed, smoothing=2)
            summary = self.upscale_array(solid, "--axis=x", "--tolerance=1e-6")
            self.assertGreater(summary["permeability"]["x"], 1e-3)
            self.assert_near(summary["permeability"]["x"], staggered.permeability(solid), 1e-8)

    @large_test
    def test_a_round_grain_is_first_order(self):
        # Steady diffusion past a cylinder, whose wall the lattice sees as a staircase.
        exact = "'x*(1 + 0.51^2/(x^2 + y^2))'"
        text = f"""
            time = {{ end = 0.5, step = 0.5 }}
            species.u = {{ diffusivity = 1, initial = {exact}, exact = {exact} }}
            [subdomain.pores]
            method = "lbm"
            box = {{ min = [-1, -1], max = [1, 1] }}
            solid = "x^2 + y^2 < 0.51^2"
            [boundary]
        """
        sides = [f"{s} = {{type='value', value={exact}}}" for s in ["xmin", "xmax", "ymin", "ymax"]]
        case = self.write_case(text + "\n".join(sides))
        spacings = [1 / 8, 1 / 16, 1 / 32, 1 / 64]
        runs = [self.run_case(case, f"subdomain.pores.spacing={h}") for h in spacings]
        errors = [run["subdomains"]["pores"]["max_error"]["u"] for run in runs]
        order = np.polyfit(np.log(spacings), np.log(errors), 1)[0]
        print(f"\nround a grain: errors {np.round(errors, 4)}, order {order:.2f}")
        self.assertGreater(order, 0.95)
        self.assertLess(errors[-1], 0.013)

    @large_test
    def test_taylor_dispersion_between_plates(self):
        case = self.write_case("""
            time = { end = 1.5, step = 0.25 }
            flow = { viscosity = 1, density = 1e-3 }
            species.u = { diffusivity = 1, initial = "1 + cos(2*pi*x/200)" }
            boundary = { xmin = { type = "periodic", pressure = 48000 } }
            output = { fields = false, probes = { a = [0, 0.5], b = [50, 0.5] } }
            [subdomain.gap]
            method = "lbm"
            box = { min = [0, -0.03125], max = [200, 1.03125] }
            spacing = 0.0625
            solid = "abs(y - 0.5) > 0.5"
        """)
        self.run_case(case)
        rows = self.history()
        waves = [abs(complex(row["probe.a.u"] - 1, row["probe.b.u"] - 1)) for row in rows]
        spread = np.log(waves[1] / waves[-1]) / (2 * np.pi / 200) ** 2
        print(f"\nTaylor dispersion over its closed form: {spread / (1 + 20**2 / 210):.4f}")
        self.assert_near(spread, 1 + 20**2 / 210, 0.002)


STILL_WALL = "reaction=[{equation='H -> Ca', on='solid', rate='8.9125e-4*H'}]"


class CalciteGrain(ProgramTest):
    """Part I of Molins et al. (2021), against quadratic elements on a mesh that fits the grain."""

    def steady_state(
        self,
        cells,
        tolerance,
        stabilization="auto",
        effluent_tolerance=2e-4,
        equations="navier-stokes",
    ):
        settings = [f"subdomain.channel.spacing=mm/{cells}", STILL_WALL]
        settings += ["time={end=4, step=0.5}", "output.fields=false"]
        settings += [f"subdomain.channel.stabilization={stabilization}"]
        settings += [f"flow.equations={equations}"]
        summary = self.run_case(
            EXAMPLES / "dissolving_grain.toml", *settings, "species.H.initial=10"
        )
        inlet, outlet = (summary["boundaries"][side] for side in ["xmin", "xmax"])
        acid, calcium = (inlet["outward_rate"][s] + outlet["outward_rate"][s] for s in ["H", "Ca"])
        before, last = (row["mass.H"] for row in self.history()[-2:])
        self.assertLess(abs(last - before) / 0.5, 1e-5 * -acid)  # none of it goes into storage
        self.assert_near(calcium, -acid, 1e-5)
        rate = -acid / (np.pi * 2e-4)
        effluent = outlet["outward_rate"]["H"] / outlet["fluid_rate"] / 10
        print(f"\ncalcite, {cells} cells a mm, stabilization {stabilization}, {equations}:")
        print(f"{rate:.5g} mol/m2/s, effluent {effluent:.4f}")
        self.assert_near(rate, 4.3356e-4, tolerance)
        self.assert_near(effluent, 0.9546, effluent_tolerance)

    def test_steady_by_finite_volumes(self):
        summary = self.run_case(EXAMPLES / "dissolving_grain.toml", "time={mode='steady'}")
        rate = summary["species"]["Ca"]["produced"] / (np.pi * 2e-4)
        effluent = summary["boundaries"]["xmax"]["concentration"]["H"] / 10
        print(f"\ncalcite, steady: {rate:.5g} mol/m2/s, effluent {effluent:.4f}")
        self.assert_near(rate, 4.3356e-4, 0.005)
        self.assert_near(effluent, 0.9546, 2e-4)

    @long_test
    def test_part_ii_at_the_true_molar_volume(self):
        summary = self.run_case(EXAMPLES / "dissolving_grain.toml")
        area = summary["subdomains"]["channel"]["solid_volume"]
        print(f"\ncalcite at 2700 s: {1e6 * area:.4g} mm2, in {summary['wall_seconds']:.0f} s")
        self.assert_near(area, 0.008984e-6, 0.03)
        self.assertLess(summary["species"]["H"]["mass_balance_error"], 1e-9)

    @large_test
    def test_on_a_coarse_grid(self):
        self.steady_state(128, 0.0025, "none")

    @long_test
    def test_the_limiter_thickens_a_boundary_layer_of_two_cells(self):
        self.steady_state(128, 0.012, effluent_tolerance=6e-4)

    @long_test
    def test_in_stokes_flow_on_the_example_s_grid(self):
        self.steady_state(256, 0.0025, equations="auto")

    @long_test
    def test_on_the_example_s_grid(self):
        self.steady_state(256, 0.001)


main()
