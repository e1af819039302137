import importlib.util
import unittest
from xml.etree import ElementTree

from programs import ROOT, ProgramTest, main

SPECIES = '=a<b>&"é,'
CASE = f"""
time = {{ end = 1, step = 0.25 }}
output = {{ every = 0.5, probes = {{ "+well" = [0.25, 0.5, 0.5] }} }}
boundary.xmin = {{ type = "value", value = 1 }}
boundary.xmax = {{ type = "flux", value = -2e-9 }}

[species.'{SPECIES}']
diffusivity = 1e-9
initial = "1 + 2*x"

[subdomain."../soil <1>"]
method = "fem"
box = {{ min = [0, 0, 0], max = [1.4, 1.8, 0.6] }}
spacing = 0.5
order = 3

[subdomain.rock]
method = "lbm"

[subdomain.rock.image]
file = '{ROOT}/tests/data/pattern.raw'
size = [21, 18, 3]
pore = 0
voxel = 0.2
crop = {{ min = [0, 0, 0], max = [7, 9, 3] }}
padding = [4, 0, 0]
origin = [1.8, 0, 0]
"""


class Tables(ProgramTest):
    def test_summary_and_history_agree(self):
        summary = self.run_case(self.write_case(CASE))
        rows = self.history()
        self.assertEqual([row["time"] for row in rows], [0.25, 0.5, 0.75, 1])
        self.assertEqual(
            (summary["format"], summary["status"], summary["steps"]), (1, "completed", 4)
        )
        self.assertEqual(rows[-1][f"mass.{SPECIES}"], summary["species"][SPECIES]["mass"])
        self.assertEqual(rows[-1][f"probe.+well.{SPECIES}"], summary["probes"]["+well"][SPECIES])
        self.assert_near(summary["probes"]["+well"][SPECIES], 1.5, 1e-8)
        self.assert_near(
            summary["boundaries"]["xmax"]["outward_total"][SPECIES], -2e-9 * 1.8 * 0.6, 1e-9
        )
        self.assertTrue(all(heading[0].isalpha() for heading in rows[0]))

    def test_fields_can_be_left_out(self):
        self.run_case(self.write_case(CASE), "output.fields=false")
        self.assertEqual(list(self.out.glob("fields*")), [])


@unittest.skipUnless(importlib.util.find_spec("vtkmodules"), "needs the vtk package")
class Fields(ProgramTest):
    def frames(self):
        """By time: each subdomain, as VTK's own reader gives it."""
        from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

        frames = {}
        for entry in ElementTree.parse(self.out / "fields.pvd").iter("DataSet"):
            reader = vtkXMLGenericDataObjectReader()
            reader.SetFileName(str(self.out / entry.get("file")))
            reader.Update()
            frames.setdefault(float(entry.get("timestep")), {})[entry.get("name")] = (
                reader.GetOutput()
            )
        return frames

    def check_mesh(self, mesh, name, measure, size):
        from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter

        values = mesh.GetPointData().GetArray(name)
        for k in range(mesh.GetNumberOfPoints()):
            self.assertAlmostEqual(values.GetValue(k), 1 + 2 * mesh.GetPoint(k)[0], 6)
        sizes = vtkCellSizeFilter()
        sizes.SetInputData(mesh)
        sizes.Update()
        cells = sizes.GetOutput().GetCellData().GetArray(measure)
        parts = [cells.GetValue(k) for k in range(mesh.GetNumberOfCells())]
        self.assertGreater(min(parts), 0)
        self.assertAlmostEqual(sum(parts), size, 9)

    def test_vtk_reads_each_value_at_its_place_with_solids_masked(self):
        self.run_case(self.write_case(CASE))
        frames = self.frames()
        self.assertEqual(list(frames), [0, 0.5, 1])
        self.check_mesh(frames[1]["../soil <1>"], SPECIES, "Volume", 1.4 * 1.8 * 0.6)
        rock = frames[1]["rock"]
        self.assertEqual(rock.GetNumberOfCells(), 15 * 9 * 3)
        for k in range(rock.GetNumberOfCells()):
            x, y, z = k % 15, k // 15 % 9, k // 135
            solid = 4 <= x < 11 and (x - 4 + 2 * y + 3 * z) % 5 == 0
            self.assertEqual(bool(rock.IsCellVisible(k)), not solid)
            if not solid:
                bounds = [0.0] * 6
                rock.GetCellBounds(k, bounds)
                self.assertAlmostEqual(
                    rock.GetCellData().GetArray(SPECIES).GetValue(k), 1 + bounds[0] + bounds[1], 6
                )

    def test_every_kind_of_cell_and_a_box_lattice_fill_their_space(self):
        for method, top, more, measure in [
            ("fem", [1], "order = 2", "Length"),
            ("fem", [1, 1], "order = 4", "Area"),
            ("fem", [1, 1], "order = 3\ncells = 'triangles'", "Area"),
            ("fem", [1, 1, 1], "order = 3\ncells = 'tetrahedra'", "Volume"),
            ("lbm", [1], "", "Length"),
            ("lbm", [1, 1], "", "Area"),
        ]:
            with self.subTest(f"{method} {top} {more}"):
                text = (
                    "time = { end = 1, step = 1 }\n"
                    "species.u = { diffusivity = 1e-9, initial = '1 + 2*x' }\n"
                    f"[subdomain.part]\nmethod = '{method}'\nspacing = 0.5\n{more}\n"
                    f"box = {{ min = {[0] * len(top)}, max = {top} }}"
                )
                self.run_case(self.write_case(text))
                self.check_mesh(self.frames()[0]["part"], "u", measure, 1)


main()
