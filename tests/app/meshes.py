"""Meshes as VTK saves them, and those whose parts do not meet as they should."""

import numpy as np
from programs import ROOT, ProgramTest, main
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkGenericCell, vtkUnstructuredGrid
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

CASE = """
time = { end = 1, step = 1 }
species.u = { diffusivity = 1, initial = 1 }
flow.viscosity = 1
subdomain.m = { method = "fem", mesh = "site.vtu", permeability = 1 }
boundary.xmin = { type = "inflow", value = 1, pressure = 2 }
boundary.xmax = { type = "outflow", pressure = 0 }
"""
QUAD = 9


def squares(left, right, rows, bottom=0, top=1):
    """The points and the cells of a column of rectangles."""
    points = [(x, y, 0) for y in np.linspace(bottom, top, rows + 1) for x in (left, right)]
    return points, [(QUAD, [2 * k, 2 * k + 1, 2 * k + 3, 2 * k + 2]) for k in range(rows)]


def grid_of(*parts):
    """Each part is a region, with points of its own."""
    grid, points, regions = vtkUnstructuredGrid(), vtkPoints(), []
    points.SetDataTypeToDouble()
    for number, (own, cells) in enumerate(parts):
        ids = [points.InsertNextPoint(x) for x in own]
        for kind, nodes in cells:
            grid.InsertNextCell(kind, len(nodes), [ids[k] for k in nodes])
            regions.append(number)
    grid.SetPoints(points)
    array = numpy_to_vtk(np.array(regions, "i4"), deep=True)
    array.SetName("MaterialIDs")
    grid.GetCellData().AddArray(array)
    return grid


class Meshes(ProgramTest):
    def write(self, grid, **settings):
        writer = vtkXMLUnstructuredGridWriter(file_name=str(self.folder / "site.vtu"), **settings)
        writer.SetInputData(grid)
        writer.Write()
        return self.write_case(CASE)

    def flow(self, case, *settings):
        return self.run_case(case, *settings)["boundaries"]["xmax"]["fluid_rate"]

    def frame(self):
        reader = vtkXMLUnstructuredGridReader(
            file_name=str(next(self.out.glob("fields/*0000.vtu")))
        )
        reader.Update()
        return reader.GetOutput()

    def test_every_encoding(self):
        grid = grid_of(squares(0, 1, 40), squares(1, 2, 40))
        for settings in [
            {"data_mode": 0},
            {"data_mode": 1, "compressor": None, "header_type": 32},
            {"data_mode": 1, "block_size": 256, "header_type": 64},
            {"data_mode": 2, "byte_order": 0},
            {"data_mode": 2, "encode_appended_data": False, "block_size": 256},
            {"data_mode": 2, "encode_appended_data": False, "compressor": None},
        ]:
            with self.subTest(settings):
                case = self.write(grid, **settings)
                self.assert_near(
                    self.flow(case, "subdomain.m.permeability={0 = 1, 1 = 3}"), 1.5, 1e-12
                )

    def test_every_cell_has_its_nodes_in_vtks_order(self):
        shear = np.array([[2, 0, 0], [0.3, 1, 0], [0.1, 0.2, 1]])
        volumes = {(10, 24): 1 / 6, (11, 12, 25, 29): 1, (13, 26, 32): 1 / 2, (14, 27): 1 / 3}
        for kind, volume in [(kind, volume) for kinds, volume in volumes.items() for kind in kinds]:
            cell = vtkGenericCell()
            cell.SetCellType(kind)
            count = cell.GetNumberOfPoints()
            points = np.reshape(cell.GetParametricCoords(), (count, 3))
            if kind in (14, 27):  # VTK's reference pyramid is a collapsed cube
                points[:, :2] *= 1 - points[:, 2:]
                points[9:] = (points[: count - 9 if count > 9 else 0] + points[4]) / 2
            self.write(grid_of((points @ shear, [(kind, range(count))])))
            case = self.write_case(CASE[: CASE.index("boundary")].replace("flow.viscosity = 1", ""))
            with self.subTest(kind):
                self.assert_near(self.run_case(case)["species"]["u"]["mass"], 2 * volume, 1e-12)

    def test_frames_have_positive_cells_and_serve_as_meshes(self):
        case = self.write_case(CASE)
        for order in [3, 1]:
            self.run_case(
                case, f"subdomain.m.mesh={ROOT}/tests/data/mixed.msh", f"subdomain.m.order={order}"
            )
            sizes = vtkCellSizeFilter(input_data=self.frame())
            sizes.Update()
            volumes = vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray("Volume"))
            self.assertGreater(volumes.min(), 0)
            self.assert_near(volumes.sum(), 2, 1e-9 if order == 1 else 1e-3)
        self.assert_near(self.flow(self.write(self.frame())), 1, 1e-10)

    def test_parts_that_touch_are_joined(self):
        case = self.write(grid_of(squares(0, 1, 3), squares(1 + 1e-7, 2, 3)))
        self.assert_near(self.flow(case), 1, 1e-6)
        self.assertRegex(self.summary()["warnings"][0], r"share no nodes on 3 facets.*\(1, 0")
        self.assertLess(abs(self.flow(case, "subdomain.m.join=false")), 1e-12)

    def test_a_slit_stays_a_wall(self):
        points = [(x, y, 0) for y in (0, 0.5, 1) for x in (0, 1, 2)] + [(1, 1, 0)]
        cells = [
            (QUAD, nodes) for nodes in ([0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 9])
        ]
        case = self.write(grid_of((points, cells)))
        self.assertLess(self.flow(case), 0.97)
        self.assertRegex(self.summary()["warnings"][0], r"slit.*\(1, 0.75")
        self.assert_near(self.flow(case, "subdomain.m.join=true"), 1, 1e-12)

    def test_cells_that_overlap_or_do_not_match_are_refused(self):
        folded = [(0, 0, 0), (2, 0, 0), (2, 1, 0), (1.5, 0.2, 0)], [(5, [0, 1, 2]), (5, [0, 2, 3])]
        for parts, fault in [
            ([squares(0, 1, 2), squares(1, 2, 3)], r"touch at \(1"),
            ([squares(0, 1.2, 2), squares(1, 2, 2)], r"overlap at \(1"),
            ([squares(0, 2, 2), squares(0, 2, 2)], "overlap at"),
            ([squares(0, 2, 1), squares(0.5, 0.6, 1, 0.3, 0.4)], r"overlap at \(0.[56]"),
            ([folded], r"overlap at \(1, 0.5"),
        ]:
            self.assertRegex(
                self.call("check", self.write(grid_of(*parts)), status=2).stderr, fault
            )

    def test_another_format_is_told_its_conversion(self):
        (self.folder / "my site.inp").write_text("*NODE")
        done = self.call(
            "check", self.write_case(CASE), "--set=subdomain.m.mesh=my site.inp", status=2
        )
        self.assertRegex(done.stderr, "meshio convert '.*my site.inp' '.*my site.vtu'")


main()
