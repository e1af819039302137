"""Scans and meshes that are not part of the project. POREWEAVE_DATA names their folder.

Without it they are looked for beside the project, and the tests are skipped if they are absent.
"""

import os
import re
import unittest
import zipfile
from pathlib import Path

import numpy as np
from permeability import permeability
from programs import LONG, ROOT, SLOW, ProgramTest, large_test, long_test, main, slow_test

DATA = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared"))
AT_REST = "time = { end = 1e-9, step = 1e-9 }\nspecies.u = { diffusivity = 1, initial = 1 }\n"


def berea():
    """Where its first 128^3 voxels are solid, as [z, y, x]."""
    return np.fromfile(DATA / "data/images/berea_128.raw", "u1").reshape(128, 128, 128) != 0


def block_mesh(rows, columns):
    """A Gmsh file of unit squares, each a region whose name is its number from 1."""
    nodes = [
        f"{k + 1} {k % (columns + 1)} {k // (columns + 1)} 0"
        for k in range((rows + 1) * (columns + 1))
    ]
    cells = []
    for k in range(rows * columns):
        low = k + k // columns + 1
        cells.append(
            f"{k + 1} 3 2 {k + 1} 1 {low} {low + 1} {low + columns + 2} {low + columns + 1}"
        )
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
    return "\n".join(map(str, [*lines, "$Elements", len(cells), *cells, "$EndElements", ""]))


@unittest.skipUnless(
    "POREWEAVE_DATA" in os.environ or (DATA / "cases").is_dir(), f"{DATA} is absent"
)
class RealData(ProgramTest):
    def test_gaussian_hill(self):
        subdomains = self.run_case(DATA / "cases/gaussian_hill.toml")["subdomains"]
        self.assert_near(subdomains["coarse"]["max_error"]["u"], 7e-5, 0.05)
        self.assert_near(subdomains["fine"]["max_error"]["u"], 4.9e-4, 0.05)

    @long_test
    def test_a_sorbing_front_crosses_a_window_of_berea(self):
        """A retardation of 3, by the mesh's bulk density, is the tracer in a third of the time."""
        np.save(self.folder / "rock.npy", berea()[:48, :48, :96])
        image = "file = 'rock.npy', pore = 0, voxel = 1"
        case = self.write_case(f"""
            flow = {{ viscosity = 1, density = 1e-6, tolerance = 1e-4 }}
            species.u.diffusivity = 1
            boundary.xmin = {{ type = "inflow", value = 1, flow_rate = 100 }}
            boundary.xmax = {{ type = "outflow", pressure = 0 }}
            output.fields = false
            [subdomain.rock]
            method = "fem"
            medium.image = {{ {image} }}
            bulk_density = 2
            [subdomain.pores]
            method = "lbm"
            precision = "single"
            substeps = 1332
            image = {{ {image}, crop = {{ min = [32, 0, 0], max = [64, 48, 48] }} }}
        """)

        def outlet(factor, *settings):
            time = f"time={{end={450 * factor}, step={15 * factor}}}"
            summary = self.run_case(case, time, *settings)
            self.assertLess(summary["species"]["u"]["mass_balance_error"], 1e-4)
            return summary, np.array([row["concentration.xmax.u"] for row in self.history()])

        summary, tracer = outlet(1)
        kd = summary["subdomains"]["rock"]["porosity"]
        gap = abs(outlet(3, f"species.u.sorption.kd={kd}")[1] - tracer).max()
        seconds = [each["subdomains"]["pores"]["seconds"] for each in (summary, self.summary())]
        print(
            f"to {tracer[-1]:.2f}, apart by {gap:.4f}; {seconds[1] / seconds[0]:.0f} times the time"
        )
        self.assertGreater(tracer[-1], 0.6)
        self.assertLess(gap, 0.01)

    @slow_test
    def test_berea_against_finite_volumes(self):
        quicker = [] if LONG else ["output.fields=false", "subdomain.rock.substeps=36"]
        summary = self.run_case(DATA / "cases/berea_diffusion_cell.toml", *quicker)
        self.assertEqual(summary["subdomains"]["rock"]["unknowns"], 47_675 + 24 * 64 * 64)
        tracer, probes = summary["species"]["tracer"], summary["probes"]
        print(f"\ndiffusion cell: mass {tracer['mass']:.5g}, probes {probes}")
        self.assert_near(tracer["mass"], 2.8386e-11, 2e-4)
        self.assert_near(probes["upstream"]["tracer"], 0.98194, 2e-4)
        self.assert_near(probes["downstream"]["tracer"], 0.01174, 2e-3)
        self.assertLess(tracer["mass_balance_error"], 1e-12)

    @slow_test
    def test_berea_s_permeability_against_a_plain_lattice(self):
        solid = berea()[:28, :28, :28]
        options = ["--axis=x", "--tolerance=1e-6", "--equations=navier-stokes"]
        found = self.upscale_array(solid, *options)["permeability"]["x"]
        expected = permeability(solid)
        print(f"\nBerea 28^3: {found:.7f} voxel^2, and by a plain lattice {expected:.7f}")
        self.assert_near(found, expected, 1e-5)

    def test_berea_s_permeability_falls_as_its_voxels_are_split(self):
        found = []
        for split in [1, 2, 3]:
            solid = np.kron(berea()[:24, 44:68, 32:56], np.ones([split] * 3, bool))
            summary = self.upscale_array(solid, "--only=permeability", "--axis=x")
            found.append(summary["permeability"]["x"] / split**2)
        print(f"\nBerea 24^3, with voxels split 1, 2 and 3 times: {np.round(found, 5)} voxel^2")
        self.assertGreater(found[0], found[1])
        self.assertLess(abs(found[1] - found[2]), 0.4 * (found[0] - found[1]))

    def test_a_lognormal_field_against_a_converged_solution(self):
        folder = DATA / "data/reference/groundwater"
        conductivity = np.loadtxt(folder / "e_conductivity.csv", delimiter=",")
        expected = np.loadtxt(folder / "e_heterogeneous.csv", delimiter=",", skiprows=1)[:, 1]
        (self.folder / "blocks.msh").write_text(block_mesh(*conductivity.shape))
        by_block = ", ".join(f"{k + 1} = {value}" for k, value in enumerate(conductivity.flat))
        # In metres and days, with heads for pressures.
        case = self.write_case(f"""
            time = {{ end = 1000, step = 2 }}
            species.u.diffusivity = 0
            flow.viscosity = 1
            boundary.xmin = {{ type = "inflow", value = 1, pressure = 1 }}
            boundary.xmax = {{ type = "outflow", pressure = 0 }}
            output.fields = false
            [subdomain.aquifer]
            method = "fem"
            mesh = "blocks.msh"
            porosity = 0.25
            dispersivity = [0.5, 0.05]
            permeability = {{ {by_block} }}
        """)
        for step in [2, 20]:
            summary = self.run_case(case, f"time.step={step}")
            totals = np.array([0] + [row["outward_total.xmax.u"] for row in self.history()])
            rates = np.gradient(totals, step, edge_order=2)[20 // step :: 20 // step]
            error = abs(rates / summary["boundaries"]["xmax"]["fluid_rate"] - expected).max()
            low, high = (summary["species"]["u"][key] for key in ["run_min", "run_max"])
            print(f"\nlognormal field, steps of {step} d: error {error:.4f},")
            print(f"from {low:.2g} to {high:.8g}")
            self.assertLess(error, 0.030)  # MODFLOW 6's, with its TVD scheme on these cells
            self.assertGreater(low, -1e-6)
            self.assertLess(high, 1 + 1e-6)

    @slow_test
    def test_the_tutorial_stays_within_its_bounds(self):
        np.save(self.folder / "rock.npy", berea())
        text = re.search(r"```toml\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)[
            1
        ]
        text = text.replace("rock.tif", "rock.npy")
        for edge in [] if LONG else [32, 96, 128]:  # half as large, at the same speed
            text = text.replace(str([edge] * 3), str([edge // 2] * 3))
        text = text if LONG else text.replace("0.1 uL", "0.025 uL").replace("30 s", "15 s")
        summary = self.run_case(self.write_case(text))
        print(f"\nthe tutorial: {summary['coupling']}, {summary['wall_seconds']:.1f} s")
        self.assertLessEqual(summary["coupling"]["mean_passes"], 1.2)
        self.assertGreater(summary["species"]["C"]["run_max"], 0.4)
        for name, species in summary["species"].items():
            print(f"{name}: from {species['run_min']:.2g} to {species['run_max']:.9g}")
            self.assertGreater(species["run_min"], -1e-6)
            self.assertLess(species["run_max"], 1 + 1e-6)
            self.assertLess(species["mass_balance_error"], 1e-10)

    @large_test
    def test_meshes_from_other_projects(self):
        for name, measure in [
            ("gmsh-3d-binary-64", 1),
            ("insulated-2.2", 27.854364),
            ("insulated-4.1", 27.854364),
            ("mixedtriquad", 0.38644408),
            ("quadratic_tri", 0.78538907),
            ("square_bin_physnames", 1),
        ]:
            with self.subTest(name):
                file = DATA / f"data/meshes/{name}.msh"
                mesh = f"subdomain.soil = {{ method = 'fem', order = 2, mesh = '{file}' }}"
                self.assert_near(
                    self.run_case(self.write_case(AT_REST + mesh))["species"]["u"]["mass"],
                    measure,
                    1e-7,
                )

    @large_test
    def test_berea_s_permeabilities_and_formation_factors(self):
        only = [] if SLOW else ["--axis", "x"]
        summary = self.upscale(DATA / "data/images/berea_128.raw", "--size", "128,128,128", *only)
        self.assert_near(summary["connected_porosity"], 0.205763, 1e-5)
        print(f"\nBerea 128^3: {summary['permeability']}, {summary['permeability_grid_error']}")
        expected = [("x", 0.0709, 19.129), ("y", 0.0546, 22.257), ("z", 0.0507, 24.733)]
        for axis, permeability_there, factor in expected[: 3 if SLOW else 1]:
            self.assert_near(summary["permeability"][axis], permeability_there, 2e-3)
            self.assert_near(summary["formation_factor"][axis], factor, 1e-4)

    def ketton(self):
        with zipfile.ZipFile(DATA / "data/images/ketton.zip") as archive:
            return archive.extract(
                next(name for name in archive.namelist() if name.endswith(".tif")), self.folder
            )

    def test_acid_dissolves_a_corner_of_ketton(self):
        crop = "{min=[96, 96, 96], max=[128, 128, 128]}"
        image = f"subdomain.rock.image={{file='{self.ketton()}', pore=0, voxel=15e-6, crop={crop}}}"
        settings = [image, "boundary.xmin.flow_rate=5 uL/min", "time.end=300", "output.every=150"]
        summary = self.run_case(ROOT / "cases/showcase/ketton_acid.toml", *settings)
        first, last = self.history()
        made = [row["mass.Ca"] + row["outward_total.xmax.Ca"] for row in (first, last)]
        lost = first["solid_volume.rock"] - last["solid_volume.rock"]
        self.assert_near(lost, 3.69e-5 * (made[1] - made[0]), 1e-8)
        self.assertGreater(last["permeability.rock"], 1.05 * first["permeability.rock"])
        self.assertGreater(summary["species"]["H"]["run_min"], -1e-9)
        self.assertLess(summary["species"]["H"]["run_max"], 10 + 1e-6)

    @large_test
    def test_ketton_from_its_tiff_stack(self):
        stack = self.ketton()
        rock = f"[subdomain.rock]\nmethod = 'lbm'\nimage = {{file='{stack}', pore=0, voxel=1}}"
        summary = self.run_case(self.write_case(AT_REST + rock), "output.fields=false")
        self.assert_near(summary["subdomains"]["rock"]["porosity"], 0.126862, 1e-5)


main()
