"""Scans and meshes that are not part of the project. POREWEAVE_DATA names their folder."""

import os
import unittest
import zipfile
from pathlib import Path

from programs import LONG, ROOT, ProgramTest, main

DATA = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared"))
AT_REST = "time = { end = 1e-9, step = 1e-9 }\nspecies.u = { diffusivity = 1, initial = 1 }\n"


@unittest.skipUnless((DATA / "cases").is_dir(), f"{DATA} is absent")
class RealData(ProgramTest):
    def test_gaussian_hill(self):
        subdomains = self.run_case(DATA / "cases/gaussian_hill.toml")["subdomains"]
        self.assert_near(subdomains["coarse"]["max_error"]["u"], 7e-5, 0.05)
        self.assert_near(subdomains["fine"]["max_error"]["u"], 4.9e-4, 0.05)

    def test_berea_against_finite_volumes(self):
        quicker = [] if LONG else ["output.fields=false", "subdomain.rock.substeps=36"]
        summary = self.run_case(DATA / "cases/berea_diffusion_cell.toml", *quicker)
        self.assertEqual(summary["subdomains"]["rock"]["unknowns"], 47_675 + 24 * 64 * 64)
        self.assert_near(summary["species"]["tracer"]["mass"], 2.8386e-11, 0.005)
        self.assert_near(summary["probes"]["upstream"]["tracer"], 0.98194, 0.005)
        self.assert_near(summary["probes"]["downstream"]["tracer"], 0.01174, 0.04)
        self.assertLess(summary["species"]["tracer"]["mass_balance_error"], 1e-10)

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
