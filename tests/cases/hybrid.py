"""A pack resolved whole, against a window of it in an upscaled mesh. Prints what it measures.

With POREWEAVE_LONG_TESTS set, it also does so in 3D.
"""

import itertools

import numpy as np
from programs import ProgramTest, large_test, long_test, main, rock


def pack(dimension, window, width, text):
    """Sixteen periods long; a period has an edge of 1."""
    across = dimension - 1
    grains = " + ".join(f"(mod({axis}, 1) - 0.5)^2" for axis in "xyz"[:dimension])

    def box(low, high):
        return f"box = {{ min = {[low] + [0] * across}, max = {[high] + [width] * across} }}"

    text += "\nflow = { viscosity = 1, density = 1e-3, tolerance = 1e-4 }\noutput.fields = false\n"
    if window != "whole":
        text += f"[subdomain.soil]\nmethod = 'fem'\n{box(0, 16)}\nspacing = 0.25\n"
    if window == "none":
        return text
    if window != "whole":
        text += "medium = { from = 'pores', periodic = true }\n"
    text += (
        f"[subdomain.pores]\nmethod = 'lbm'\n{box(0, 16) if window == 'whole' else box(*window)}\n"
    )
    return text + f"spacing = {1 / 16 if dimension == 2 else 1 / 12}\nsolid = '{grains} < 0.13'\n"


def sides(dimension):
    return "".join(f"boundary.{axis}min.type = 'periodic'\n" for axis in "yz"[: dimension - 1])


class Hybrid(ProgramTest):
    def breakthrough(self, dimension, largest_gaps):
        """`largest_gaps` are by the kind of exchange."""
        text = sides(dimension) + (
            "time = { end = 80, step = 0.25 }\nspecies.u.diffusivity = 0.5\n"
            "boundary.xmin = { type = 'inflow', value = 1, pressure = 500 }\n"
            "boundary.xmax = { type = 'outflow', pressure = 0 }"
        )

        def run(window, *settings):
            summary = self.run_case(self.write_case(pack(dimension, window, 1, text)), *settings)
            rate = summary["boundaries"]["xmax"]["fluid_rate"]
            curve = np.array([row["outward_rate.xmax.u"] / rate for row in self.history()])
            return rate, curve, summary["wall_seconds"]

        rate, curve, seconds = run("whole")
        self.assertGreater(curve[-1], 0.7)
        for exchange, largest_gap in largest_gaps.items():
            hybrid = run((6, 10), f"coupling.exchange={exchange}")
            gap = abs(curve - hybrid[1]).max()
            print(f"\n{dimension}D, {exchange}: flow {hybrid[0] / rate - 1:+.2%}, curve {gap:.4f};")
            print(f"resolved {seconds:.1f} s, hybrid {hybrid[2]:.1f} s")
            self.assert_near(hybrid[0], rate, 0.008)
            self.assertLess(gap, largest_gap)

    @large_test
    def test_breakthrough_in_2d(self):
        self.breakthrough(2, {"flux": 0.002, "auto": 0.004})

    @long_test
    def test_breakthrough_in_3d(self):
        self.breakthrough(3, {"flux": 0.005, "auto": 0.008})

    def test_a_front_that_mixes_in_the_window(self):
        # The two waters meet at x = 6, and the faster lanes between the grains fold them together.
        text = sides(2) + (
            "time = { end = 2.5, step = 0.025 }\n"
            "species.A = { diffusivity = 0.005, initial = '(1 - sign(x - 6)) / 2' }\n"
            "species.B = { diffusivity = 0.005, initial = '(1 + sign(x - 6)) / 2' }\n"
            "species.C.diffusivity = 0.005\n"
            "reaction = [{ equation = 'A + B -> C', rate = 'instant' }]\n"
            "boundary.xmin = { type = 'inflow', value = { A = 1, B = 0, C = 0 }, pressure = 500 }\n"
            "boundary.xmax = { type = 'outflow', pressure = 0 }"
        )
        cell = (((np.indices([16, 16]) / 16 - 0.5) ** 2).sum(axis=0)) < 0.13
        np.save(self.folder / "cell.npy", cell)
        self.call("upscale", "cell.npy", "--voxel", "0.0625", "--periodic")
        products = []
        for window in ["whole", (4, 12), "none"]:
            alone = ["subdomain.soil.medium=cell_out", "subdomain.soil.spacing=[0.02, 1]"]
            case = self.write_case(pack(2, window, 1, text))
            summary = self.run_case(case, *(alone if window == "none" else []))
            products.append(summary["species"]["C"]["mass"])
            print(
                f"\nwindow {window}: product {products[-1]:.5f} in {summary['wall_seconds']:.1f} s"
            )
        self.assert_near(products[1], products[0], 0.005)
        self.assertLess(products[2], 0.4 * products[0])

    def test_the_flow_converges_in_a_window_of_ragged_rock(self):
        np.save(self.folder / "rock.npy", rock((24, 24, 24), 0.25, seed=2, smoothing=6))
        case = self.write_case("""
            time = { end = 1, step = 1 }
            flow = { viscosity = 1, density = 1e-3, max_steps = 10000 }
            species.u = { diffusivity = 0.1, initial = 1, exact = 1 }
            boundary.xmin = { type = "inflow", value = 1, pressure = 1 }
            boundary.xmax = { type = "outflow", pressure = 0 }
            subdomain.pores = { method = "lbm", image = { file = "rock.npy", pore = 0, voxel = 1 } }
            [subdomain.soil]
            method = "fem"
            box = { min = [-12, -12, -12], max = [36, 36, 36] }
            spacing = 12
            medium = "pores"
        """)
        summary = self.run_case(case)
        rates = [summary["boundaries"][side]["fluid_rate"] for side in ["xmin", "xmax"]]
        self.assert_near(-rates[0], rates[1], 1e-8)
        self.assertLess(summary["subdomains"]["pores"]["max_error"]["u"], 1e-6)

    def test_water_in_an_open_window_slips_over_the_rock_by_the_root_of_its_permeability(self):
        gap, length = 16, 96
        for depth, equations, permeability, has_voxels in itertools.product(
            [[], [2]], ["stokes", "navier-stokes"], [1e-6, 9], [False, True]
        ):
            low, high = [0, 4] + [0] * len(depth), [length, 4 + gap, *depth]
            np.save(self.folder / "open.npy", np.zeros([*depth, gap, length], bool))
            image = f"image = {{ file = 'open.npy', pore = 0, voxel = 1, origin = {low} }}"
            nodes = f"box = {{ min = {low}, max = {high} }}, spacing = 1"
            sides = [f"boundary.{side}.type = 'periodic'\n" for side in ["zmin", "zmax"] if depth]
            case = self.write_case(f"""
                time = {{ end = 1e-3, step = 1e-3 }}
                flow = {{ viscosity = 1, density = 1e-3, equations = "{equations}" }}
                species.u.diffusivity = 1
                boundary.xmin = {{ type = "inflow", value = 1, pressure = {length} }}
                boundary.xmax = {{ type = "outflow", pressure = 0 }}
                {"".join(sides)}
                subdomain.pores = {{ method = "lbm", {image if has_voxels else nodes} }}
                [subdomain.rock]
                method = "fem"
                box = {{ min = {[0] * len(low)}, max = {high} }}
                spacing = 2
                permeability = {permeability}
            """)
            # Poiseuille's flow with slip on one wall, and Darcy's in the rock.
            slip = permeability**0.5
            exact = gap**3 * (gap + 4 * slip) / (12 * (gap + slip)) + 4 * permeability
            with self.subTest(depth=depth, flow=equations, k=permeability, voxels=has_voxels):
                rate = self.run_case(case)["boundaries"]["xmax"]["fluid_rate"]
                self.assert_near(rate / np.prod(depth), exact, 0.02)

    def rate_through(self, subdomains):
        text = """
            time = { end = 1e-3, step = 1e-3 }
            flow = { viscosity = 1, density = 1e-6 }
            species.u.diffusivity = 1
            boundary.xmin = { type = "inflow", value = 1, pressure = 1 }
            boundary.xmax = { type = "outflow", pressure = 0 }
        """
        summary = self.run_case(self.write_case(text + subdomains))
        return summary["boundaries"]["xmax"]["fluid_rate"]

    def test_a_side_that_follows_a_channel_of_the_same_rock_has_no_drag(self):
        def strip(low, high):
            return f"""
                [subdomain.pores]
                method = "lbm"
                box = {{ min = [0, {low}], max = [8, {high}] }}
                spacing = 0.0625
                solid = "(mod(x, 1) - 0.5)^2 + (mod(y, 1) - 0.5)^2 < 0.13"
            """

        soil = """
            [subdomain.soil]
            method = "fem"
            box = { min = [0, 0], max = [8, 3] }
            spacing = 0.25
            medium = { from = "pores", periodic = true }
        """
        sides = "boundary.ymin.type = 'periodic'"
        resolved = self.rate_through(sides + strip(0, 3))
        self.assert_near(self.rate_through(sides + strip(1, 2) + soil), resolved, 0.07)

    def test_a_lattice_that_is_only_a_fracture_is_held_back_by_the_rock_beside_it(self):
        solid = rock((1, 64, 128), 0.72, seed=2, smoothing=6)[0]
        solid[24:40] = False
        np.save(self.folder / "solid.npy", solid)
        image = "file = 'solid.npy', pore = 0, voxel = 1"
        pores = f"subdomain.pores = {{ method = 'lbm', image = {{ {image} }} }}\n"
        window = pores.replace(image, image + ", crop = { min = [0, 24], max = [128, 40] }")
        medium = f"medium = {{ image = {{ {image} }}, block = 8 }}"
        hybrid = window + f"subdomain.rock = {{ method = 'fem', {medium} }}\n"
        resolved = self.rate_through(pores)
        self.assert_near(self.rate_through(hybrid), resolved, 0.02)
        self.call(
            "run", self.folder / "case.toml", "--out", self.out, "--resume", "--set=time.end=2e-3"
        )
        overlapped = self.write_case(
            self.folder.joinpath("case.toml").read_text() + "coupling.overlap = 2"
        )
        checked = self.call("check", overlapped, "--trial=0")
        self.assertIn("both open water and rock", checked.stderr)


main()
