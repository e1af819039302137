"""Writes the meshes and images in this folder. Needs gmsh, and the tests' packages."""

from contextlib import contextmanager
from pathlib import Path

import gmsh
import h5py
import numpy as np
import SimpleITK as sitk
import tifffile
import vtk
from PIL import Image

HERE = Path(__file__).parent


@contextmanager
def model(size):
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    yield gmsh.model.occ
    gmsh.finalize()


def save(name, dimension, order=1, version=4.1, binary=True):
    gmsh.model.mesh.generate(dimension)
    gmsh.model.mesh.setOrder(order)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.write(str(HERE / f"{name}.msh"))


def name_within(name, dimension, low, high):
    found = gmsh.model.getEntitiesInBoundingBox(
        *np.subtract(low, 1e-4), *np.add(high, 1e-4), dimension
    )
    gmsh.model.addPhysicalGroup(dimension, [tag for _, tag in found], name=name)


# Two unit squares side by side: "sand" of triangles, "clay" of quadrilaterals.
for version in (2.2, 4.1):
    for binary in (False, True):
        with model(0.5) as occ:
            sand, clay = occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 0, 0, 1, 1)
            occ.fragment([(2, sand)], [(2, clay)])
            occ.synchronize()
            gmsh.model.mesh.setRecombine(2, clay)
            name_within("sand", 2, (0, 0, 0), (1, 1, 0))
            name_within("clay", 2, (1, 0, 0), (2, 1, 0))
            name_within("all soil", 2, (0, 0, 0), (2, 1, 0))
            name_within("inlet", 1, (0, 0, 0), (0, 1, 0))
            name_within("outlet", 1, (2, 0, 0), (2, 1, 0))
            save(f"layers_{version}_{'binary' if binary else 'text'}", 2, 1, version, binary)

# A ring between radii 1 and 2, of curved cells.
for name, size, quads in (("ring", 0.5, 0), ("ring_fine", 0.25, 0), ("ring_quad8", 0.5, 1)):
    with model(size) as occ:
        occ.cut([(2, occ.addDisk(0, 0, 0, 2, 2))], [(2, occ.addDisk(0, 0, 0, 1, 1))])
        occ.synchronize()
        gmsh.option.setNumber("Mesh.RecombineAll", quads)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", quads)
        name_within("ring", 2, (-2, -2, 0), (2, 2, 0))
        name_within("well", 1, (-1, -1, 0), (1, 1, 0))
        curves = {tag for _, tag in gmsh.model.getEntities(1)}
        well = set(gmsh.model.getEntitiesForPhysicalName("well")[0][1:])
        gmsh.model.addPhysicalGroup(1, list(curves - well), name="rim")
        save(name, 2, 2)

# A cylinder of radius 1 and height 1, of curved cells.
for name, hexahedra, incomplete in (("tet10", 0, 0), ("hex20", 1, 1), ("hex27", 1, 0)):
    with model(0.7) as occ:
        disc = occ.addDisk(0, 0, 0, 1, 1)
        occ.extrude([(2, disc)], 0, 0, 1, numElements=[1] * hexahedra, recombine=bool(hexahedra))
        occ.synchronize()
        gmsh.option.setNumber("Mesh.RecombineAll", hexahedra)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        save(f"cylinder_{name}", 3, 2)

# The unit square and cube, with a round hole of radius 0.2 in the middle.
for name, dimension, size in (("plate_with_hole", 2, 0.08), ("cube_with_hole", 3, 0.2)):
    with model(size) as occ:
        if dimension == 2:
            whole, hole = occ.addRectangle(0, 0, 0, 1, 1), occ.addDisk(0.5, 0.5, 0, 0.2, 0.2)
        else:
            whole, hole = occ.addBox(0, 0, 0, 1, 1, 1), occ.addSphere(0.5, 0.5, 0.5, 0.2)
        occ.cut([(dimension, whole)], [(dimension, hole)])
        occ.synchronize()
        save(name, dimension)

# The box from (0, 0, 0) to (2, 1, 1): hexahedra, with prisms beside them, below tetrahedra. Gmsh
# puts pyramids between.
for name, order, incomplete in (
    ("mixed", 1, 0),
    ("mixed_curved", 2, 0),
    ("mixed_serendipity", 2, 1),
):
    with model(0.5) as occ:
        left, right = occ.addRectangle(0, 0, 0, 1, 1), occ.addRectangle(1, 0, 0, 1, 1)
        occ.fragment([(2, left)], [(2, right)])
        lower = occ.extrude([(2, left), (2, right)], 0, 0, 0.5, numElements=[1], recombine=True)
        occ.extrude([lower[0], lower[6]], 0, 0, 0.5)
        occ.synchronize()
        for _, tag in gmsh.model.getEntitiesInBoundingBox(-0.1, -0.1, -0.1, 1.1, 1.1, 0.1, 2):
            gmsh.model.mesh.setRecombine(2, tag)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
        name_within("clay", 3, (0, 0, 0), (2, 1, 0.5))
        name_within("sand", 3, (0, 0, 0.5), (2, 1, 1))
        name_within("inlet", 2, (0, 0, 0), (0, 1, 1))
        save(name, 3, order)

# 21 x 18 x 3 voxels, solid where (x + 2 y + 3 z) is a multiple of 5.
z, y, x = np.indices((3, 18, 21))
solid = (x + 2 * y + 3 * z) % 5 == 0
grey = (255 * solid).astype(np.uint8)
grey.tofile(HERE / "pattern.raw")
tifffile.imwrite(HERE / "pattern_white_is_zero.tif", grey, byteorder=">", photometric="miniswhite")
tifffile.imwrite(HERE / "pattern_1_bit.tif", solid, photometric="minisblack", rowsperstrip=5)
tifffile.imwrite(
    HERE / "pattern_16_bit_tiles.tif",
    (1000 * solid).astype(np.uint16),
    photometric="minisblack",
    byteorder=">",
    tile=(16, 16),
    compression="zlib",
    bigtiff=True,
)
Image.fromarray(grey[0]).save(HERE / "pattern_8_bit.png")
Image.fromarray(solid[0]).save(HERE / "pattern_1_bit.png")
Image.fromarray((1000 * solid[0]).astype(np.uint16)).save(HERE / "pattern_16_bit.png")
Image.fromarray(grey[0]).convert("RGBA").save(HERE / "pattern_rgba.png")

# The same voxels in the other formats, for the fuzz.
tifffile.imwrite(
    HERE / "pattern_hyperstack.tif",
    np.stack([grey, ~grey], 1),
    imagej=True,
    resolution=(0.2, 0.2),
    metadata={"unit": "um", "spacing": 5},
)
tifffile.imwrite(
    HERE / "pattern_ome.tif",
    grey.astype("f4"),
    ome=True,
    photometric="minisblack",
    compression="zlib",
    metadata={"axes": "ZYX", "PhysicalSizeX": 5},
)
tifffile.imwrite(
    HERE / "pattern_deep.tif",
    grey,
    volumetric=True,
    tile=(2, 16, 16),
    photometric="minisblack",
    compression="zlib",
)
Image.fromarray(grey[0]).convert("P").save(HERE / "pattern_palette.png")
Image.fromarray(solid[0]).save(HERE / "pattern.bmp")
for ending in ("mha", "nrrd", "nii", "nii.gz"):
    sitk.WriteImage(sitk.GetImageFromArray(grey), HERE / f"pattern.{ending}", ending != "nii")
with h5py.File(HERE / "pattern.h5", "w", libver=("v108", "v110")) as file:
    file.create_dataset("scan", data=grey)

# A cube, a prism beside it and a pyramid on it, in each of VTK's encodings.
grid = vtk.vtkUnstructuredGrid(points=vtk.vtkPoints())
for point in [*(index[::-1] for index in np.ndindex(2, 2, 2)), (2, 0, 0), (2, 0, 1), (0.5, 0.5, 2)]:
    grid.GetPoints().InsertNextPoint(point)
regions = vtk.vtkIntArray(name="MaterialIDs")
for kind, nodes in [
    (12, [0, 1, 3, 2, 4, 5, 7, 6]),
    (13, [1, 8, 3, 5, 9, 7]),
    (14, [4, 5, 7, 6, 10]),
]:
    regions.InsertNextValue(grid.InsertNextCell(kind, len(nodes), nodes))
grid.GetCellData().AddArray(regions)
for name, settings in [
    ("text", {"data_mode": 0}),
    ("base64", {"data_mode": 1, "compressor": None}),
    ("packed", {"data_mode": 2, "encode_appended_data": False}),
]:
    path = str(HERE / f"cells_{name}.vtu")
    vtk.vtkXMLUnstructuredGridWriter(file_name=path, input_data=grid, **settings).Write()
