"""Files as people save them: each gives the clean file's result, or a message with the cause."""

import numpy as np
import tifffile
from PIL import Image
from programs import EXAMPLES, ROOT, ProgramTest, main

SOLID = np.random.default_rng(2).random((12, 16, 32)) > 0.7
BYTES = SOLID.astype("u1") * 255
WORDS = SOLID.astype("u2") * 40000


class Images(ProgramTest):
    def result(self, name, *options):
        summary = self.upscale(name, "--only", "diffusion", *options)
        return summary["size"], summary["porosity"], summary["formation_factor"]

    def clean(self, solid=SOLID):
        np.save(self.folder / "clean.npy", solid)
        return self.result("clean.npy")

    def refusal(self, name, *options):
        self.upscale(name, *options, status=2)
        return self.printed.stderr

    def test_tiff(self):
        clean = self.clean()
        self.assertEqual(clean[0], [32, 16, 12])
        for data, options in [
            (SOLID, {"photometric": "minisblack"}),
            (BYTES, {"photometric": "miniswhite", "rowsperstrip": 5}),
            (WORDS, {"byteorder": ">", "compression": "zlib"}),
            (WORDS, {"tile": (16, 16), "bigtiff": True}),
            (BYTES, {"imagej": True}),
            (WORDS, {"imagej": True, "truncate": True, "byteorder": ">"}),
        ]:
            with self.subTest(options):
                tifffile.imwrite(self.folder / "grès fin.tif", data, **options)
                self.assertEqual(self.result("grès fin.tif"), clean)

    def test_arrays(self):
        clean = self.clean()
        for data in [WORDS.astype(">u2"), np.asfortranarray(BYTES), SOLID * 1.0, SOLID * 7]:
            np.save(self.folder / "array.npy", data)
            self.assertEqual(self.result("array.npy"), clean)
        for data in [BYTES, WORDS]:
            data.tofile(self.folder / "rock.raw")
            self.assertEqual(self.result("rock.raw", "--size", "32,16,12"), clean)
        BYTES.tofile(self.folder / "rock.raw")
        self.assertRegex(self.refusal("rock.raw", "--size", "32,16,6"), "6144 bytes.* 3072")

    def test_png_with_a_palette_or_alpha(self):
        clean = self.clean(SOLID[0])
        for mode in ["P", "LA", "RGBA"]:
            Image.fromarray(BYTES[0]).convert(mode).save(self.folder / "slice.png")
            self.assertEqual(self.result("slice.png"), clean)

    def test_numbered_slices_are_read_in_numeric_order(self):
        clean = self.clean()
        (self.folder / "scan").mkdir()
        for z, plane in enumerate(BYTES):
            Image.fromarray(plane).save(self.folder / f"scan/b2_{z + 1}.png")
        self.assertEqual(self.result("scan"), clean)
        self.assertEqual(self.result("scan/b2_*.png"), clean)
        (self.folder / "scan/b2_7.png").unlink()
        self.assertIn("slice 7 is missing", self.refusal("scan"))

    def test_a_grey_scan_needs_a_threshold(self):
        clean = self.clean()
        grey = np.random.default_rng(3).integers(0, 100, SOLID.shape) + 100 * SOLID
        np.save(self.folder / "grey.npy", grey)
        self.assertRegex(self.refusal("grey.npy"), r"grey image.*\d+ \([\d.]+%\).*threshold")
        self.assertEqual(self.result("grey.npy", "--threshold", "100"), clean)
        np.save(self.folder / "grey.npy", 199 - grey)
        self.assertEqual(self.result("grey.npy", "--threshold", "100", "--pore", "bright"), clean)
        np.save(self.folder / "three.npy", SOLID * (1 + grey % 2))
        self.assertEqual(self.result("three.npy"), clean)
        self.assertRegex(self.printed.stderr, r"holds 0 \([\d.]+%\), \d \(.*taken as solid")


class Text(ProgramTest):
    def test_case_files(self):
        text = (
            (EXAMPLES / "column.toml")
            .read_text()
            .replace("A front", "Grès")
            .replace('"fem"', '"FEM"')
        )
        clean = self.run_case(EXAMPLES / "column.toml", "time.end=20")["species"]
        for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]:
            path = self.folder / "mon modèle.toml"
            path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
            summary = self.run_case(path, "time.end=20")
            self.assertEqual((summary["species"], summary["title"][:4]), (clean, "Grès"))

    def test_an_error_shows_its_line(self):
        case = self.write_case("[time]\nend = 1\nstpe = 0.5")
        self.assertRegex(self.call("check", case, status=2).stderr, r'"step".*\n +3 \| stpe = 0.5')

    def test_meshes(self):
        nodes = "5\n70 0 0 0\n8 2 0 0\n999 5 5 0\n31 2 1 0\n4 0 1 0"  # sparse, and one unused
        cells = "2\n1 2 0 70 8 31\n2 2 0 70 4 31"  # in no group, and one reversed
        plain = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n"
        plain += f"$Notes\n$Nodes?\n$EndNotes\n$Elements\n{cells}\n$EndElements\n"
        case = self.write_case(
            "time = { end = 1, step = 1 }\nspecies.u = { diffusivity = 1, initial = 'x' }\n"
            "subdomain.soil = { method = 'fem', mesh = 'site.msh' }"
        )
        for text in [plain, (ROOT / "tests/data/layers_4.1_text.msh").read_text()]:
            for ending in ["\r\n", "\r"]:
                (self.folder / "site.msh").write_bytes(text.replace("\n", ending).encode())
                self.assert_near(self.run_case(case)["species"]["u"]["mass"], 2, 1e-12)


main()
