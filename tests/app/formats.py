"""One volume through each tool's formats gives the same voxels, and its voxel size."""

import gzip
from base64 import b64decode

import h5py
import numpy as np
import SimpleITK as sitk
import tifffile
from PIL import Image
from programs import ProgramTest, long_test, main

SOLID = np.random.default_rng(4).random((6, 18, 21)) > 0.6
BYTES = SOLID.astype("u1") * 255
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]


def grey(dtype):
    """Values across the type's range, and the threshold that parts them."""
    dtype = np.dtype(dtype)
    low, high = (-1.5, 0.5) if dtype.kind == "f" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    share = 0.4 * np.random.default_rng(5).random(SOLID.shape) + 0.55 * SOLID
    return (low + share * (high - low)).astype(dtype), f"--threshold={low + 0.47 * (high - low)}"


class Formats(ProgramTest):
    def read(self, name, *options):
        """Where it is solid, from the report, which holds every voxel of so small an image."""
        self.printed = self.call(
            "upscale", name, "--out", self.out, "--only", "diffusion", "--axis", "x", *options
        )
        data = self.report()
        view, size = data["views"][-1], self.summary()["size"]
        if len(size) == 2:
            return np.frombuffer(b64decode(data["map"]["levels"]), "<u2").reshape(size[::-1]) > 0
        bits = np.unpackbits(
            np.frombuffer(b64decode(data["map"]["solid_bits"]), "u1"), bitorder="little"
        )
        shape = (view["layers"], *view["pixels"][::-1])
        stack = bits[: np.prod(shape)].reshape(shape) > 0
        return stack[((np.arange(size[2]) + 0.5) * shape[0] / size[2]).astype(int)]

    def check(self, name, *options, solid=SOLID, voxel=None):
        with self.subTest(name=name, options=options):
            np.testing.assert_array_equal(self.read(name, *options), solid)
            if voxel:
                self.assert_near(self.summary()["voxel"], voxel, 1e-6)

    def refusal(self, name, *options):
        return self.call("upscale", name, "--out", self.out, *options, status=2).stderr

    def zipped(self, name):
        (self.folder / f"{name}.gz").write_bytes(gzip.compress((self.folder / name).read_bytes()))
        return f"{name}.gz"

    @long_test
    def test_every_type_through_every_tool(self):
        for k, dtype in enumerate([*TYPES, "f2"]):
            values, threshold = grey(dtype)
            order = "<>"[k % 2]
            swapped = values.astype(order + dtype)
            tifffile.imwrite(
                self.folder / "a.tif",
                values,
                byteorder=order,
                compression="zlib" if k % 3 else None,
            )
            np.save(self.folder / "a.npy", np.asfortranarray(swapped) if k % 3 else swapped)
            with h5py.File(self.folder / "a.h5", "w") as file:
                file.create_dataset(
                    "group/scan", data=swapped, chunks=(4, 8, 8), compression="gzip"
                )
            names = ["a.tif", "a.npy", "a.h5"]
            for ending in ["mha", "mhd", "nrrd", "nhdr", "nii", "nii.gz"][k % 2 :: 2] * (
                dtype != "f2"
            ):
                sitk.WriteImage(
                    sitk.GetImageFromArray(values), self.folder / f"{dtype}.{ending}", k % 4 < 2
                )
                names.append(f"{dtype}.{ending}")
            for name in names:
                self.check(name, threshold)
            if dtype != "f2":
                (self.folder / "a.raw").write_bytes(b"header" + swapped.tobytes())
                raw = [
                    "--size=21,18,6",
                    f"--type={values.dtype}",
                    "--byte-order=" + ["little", "big"][k % 2],
                ]
                self.check(
                    self.zipped("a.raw") if k % 3 else "a.raw", threshold, "--header=6", *raw
                )
        self.assertIn("first 6 bytes are a header", self.refusal("a.raw", *raw))

    def test_layouts_of_tiff(self):
        other = 255 - BYTES
        for name, data, options, choice in [
            ("one_page", BYTES, {"truncate": True}, []),
            ("deep", BYTES, {"volumetric": True}, []),
            (
                "deep_tiles",
                BYTES,
                {"volumetric": True, "tile": (4, 16, 16), "compression": "zlib"},
                [],
            ),
            ("frames", BYTES, {"imagej": True, "metadata": {"axes": "TYX"}}, []),
            ("zc", np.stack([other, BYTES], 1), {"imagej": True}, ["--channel=1"]),
            (
                "tz",
                np.stack([BYTES, other]),
                {"imagej": True, "metadata": {"axes": "TZYX"}},
                ["--frame=0"],
            ),
            (
                "cz",
                np.stack([other, BYTES]),
                {"ome": True, "metadata": {"axes": "CZYX"}},
                ["--channel=1"],
            ),
            ("shaped", np.stack([other, BYTES]), {}, ["--frame=1"]),
            ("rgb", np.stack([BYTES] * 3, -1), {"photometric": "rgb"}, []),
            (
                "planes",
                np.stack([BYTES, other, other], 1),
                {"photometric": "rgb", "planarconfig": "separate"},
                ["--channel=0"],
            ),
        ]:
            tifffile.imwrite(self.folder / f"{name}.tif", data, **options)
            self.check(f"{name}.tif", *choice)
            if choice:
                self.assertIn(f"choose a {choice[0][2:-2]}", self.refusal(f"{name}.tif"))
        self.check(self.zipped("deep_tiles.tif"))
        tifffile.imwrite(
            self.folder / "three.tif", BYTES[:3], photometric="rgb", planarconfig="separate"
        )
        self.check("three.tif", solid=SOLID[:3])

    def test_slices(self):
        for ending, mode in [
            ("bmp", "L"),
            ("bmp", "1"),
            ("bmp", "RGB"),
            ("png", "I;16"),
            ("tif", "F"),
            ("tif", "I"),
        ]:
            folder = self.folder / f"{ending}{mode}"
            folder.mkdir()
            for z, plane in enumerate(BYTES):
                Image.fromarray(plane).convert(mode).save(folder / f"s2_z{z + 8}_ch00.{ending}")
            self.check(folder.name)
        first, *rest = (Image.fromarray(plane) for plane in BYTES)
        first.save(
            self.folder / "pages.tif", save_all=True, append_images=rest, compression="tiff_lzw"
        )
        self.check("pages.tif")

    def test_palettes_and_transparency(self):
        picture = Image.fromarray((~SOLID[0]).astype("u1"), "P")
        picture.putpalette([230] * 3 + [0] * 3)
        for name in ["palette.png", "palette.tif"]:
            picture.save(self.folder / name)
            self.check(name, "--threshold=128", solid=SOLID[0])
            self.check(name, "--pore=0", solid=~SOLID[0])
            self.assertIn("index of the palette", self.printed.stderr)
        Image.fromarray(np.stack([0 * BYTES[0], BYTES[0]], -1)).save(self.folder / "alpha.png")
        self.check("alpha.png", solid=SOLID[0])
        self.assertIn("opacity", self.printed.stderr)
        Image.fromarray(np.stack([BYTES[0], BYTES[1]], -1)).save(self.folder / "both.png")
        self.check("both.png", solid=SOLID[0])
        self.assertIn("transparent", self.printed.stderr)

    def test_text(self):
        np.savetxt(self.folder / "rock.dat", SOLID.reshape(-1, 21), "%d")
        self.check("rock.dat", "--size=21,18,6")
        self.assertIn("text with 2268 numbers", self.refusal("rock.dat", "--size=21,18,5"))

    def test_several_datasets(self):
        with h5py.File(self.folder / "a.h5", "w") as file:
            file["raw"], file["labels"], file["angles"] = (
                ~BYTES,
                SOLID[None, ..., None],
                np.arange(4),
            )
            file["labels"].attrs["element_size_um"] = [5.3] * 3
        self.assertIn("choose a dataset; it has labels, raw", self.refusal("a.h5"))
        self.check("a.h5", "--dataset=labels", voxel=5.3e-6)

    def test_the_voxel_size_comes_from_the_file(self):
        def write(depth):
            flat = {
                "resolution": (1 / 5.3, 1 / 5.3),
                "metadata": {"unit": "um", "spacing": depth, "axes": "ZYX"},
            }
            tifffile.imwrite(self.folder / "imagej.tif", BYTES, imagej=True, **flat)
            sizes = {
                f"PhysicalSize{axis}": edge
                for axis, edge in zip("XYZ", (5.3, 5.3, depth), strict=True)
            }
            tifffile.imwrite(self.folder / "a.ome.tif", BYTES, metadata={"axes": "ZYX", **sizes})
            volume = sitk.GetImageFromArray(BYTES)
            volume.SetSpacing([5.3e-3, 5.3e-3, 1e-3 * depth])
            for name in ["a.mha", "a.nrrd", "a.nii"]:
                sitk.WriteImage(volume, self.folder / name)
            return ["imagej.tif", "a.ome.tif", "a.mha", "a.nrrd", "a.nii"]

        for name in write(5.3):
            self.check(name, voxel=5.3e-6)
            self.check(name, "--voxel=5.3 microns")
            self.assertEqual(self.summary()["warnings"], [])
            self.check(name, "--voxel=4 um", voxel=4e-6)
            self.assertIn("4 um is taken", self.printed.stderr)
        for name in write(15.9):
            self.assertIn("resample", self.refusal(name))
            self.check(name, "--voxel=5.3e-6")
            self.assertRegex(
                self.printed.stderr, r"(5.3 x 5.3 x 15.9 um|0.0053 x 0.0053 x 0.0159).*distorts"
            )
            self.check(name, "--resample", solid=SOLID.repeat(3, 0), voxel=5.3e-6)
        Image.fromarray(BYTES[0]).save(self.folder / "print.tif", dpi=(300, 300))
        self.check("print.tif", solid=SOLID[0], voxel=1)


main()
