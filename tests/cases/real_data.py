"""Scans and meshes that are not part of the project. POREWEAVE_DATA names their folder.

Without it they are looked for beside the project, and the tests are skipped if they are absent.
"""

import os
import unittest
import zipfile
from pathlib import Path

import numpy as np
from permeability import permeability
from programs import LONG, ROOT, ProgramTest, main

DATA = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared"))
AT_REST = "time = { end = 1e-9, step = 1e-9 }\nspecies.u = { diffusivity = 1, initial = 1 }\n"


def berea():
    """Where its first 128^3 voxels are solid, as [z, y, x]."""
    return np.fromfile(DATA / "data/images/berea_128.raw", "u1").reshape(128, 128, 128) != 0


@unittest.skipUnless(
    "POREWEAVE_DATA" in os.environ or (DATA / "cases").is_dir(), f"{DATA} is absent"
)
class RealData(ProgramTest):
    def test_gaussian_hill(self):
        subdomains = self.run_case(DATA / "cases/gaussian_hill.toml")["subdomains"]
        self.assert_near(subdomains["coarse"]["max_error"]["u"], 7e-5, 0.05)
        self.assert_near(subdomains["fine"]["max_error"]["u"], 4.9e-4, 0.05)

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

    def test_berea_s_permeability_against_a_plain_lattice(self):
        solid = berea()[:28, :28, :28]
        found = self.upscale_array(solid, "--axis=x", "--tolerance=1e-6")["permeability"]["x"]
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

    def test_berea_s_formation_factors(self):
        image = DATA / "data/images/berea_128.raw"
        summary = self.upscale(image, "--size", "128,128,128", "--only", "diffusion")
        self.assert_near(summary["connected_porosity"], 0.205763, 1e-5)
        for axis, factor in zip("xyz", [19.129, 22.257, 24.733], strict=True):
            self.assert_near(summary["formation_factor"][axis], factor, 1e-4)

    def test_ketton_from_its_tiff_stack(self):
        with zipfile.ZipFile(DATA / "data/images/ketton.zip") as archive:
            stack = archive.extract(
                next(name for name in archive.namelist() if name.endswith(".tif")), self.folder
            )
        rock = f"[subdomain.rock]\nmethod = 'lbm'\nimage = {{file='{stack}', pore=0, voxel=1}}"
        summary = self.run_case(self.write_case(AT_REST + rock), "output.fields=false")
        self.assert_near(summary["subdomains"]["rock"]["porosity"], 0.126862, 1e-5)


main()
