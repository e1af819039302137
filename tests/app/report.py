"""The report, in a real browser."""

import csv
import re
import unittest
from xml.etree import ElementTree

import numpy as np
from browser import PROGRAM, Browser
from PIL import Image
from programs import EXAMPLES, ROOT, ProgramTest, long_test, main

NAME = "=a<img src=x onerror=alert(1)>"
CASE = f"""
time = {{ end = "4 h", step = "1 h" }}
constants.c = "1 mM"
species."{NAME}" = {{ diffusivity = 1e-17, initial = "1e3*(x + 2*y + 4*z)", source = "1 mM/h" }}
output.probes.well = [1e-3, 1e-3, 1e-3]
coupling.exchange = "robin"
[subdomain.soil]
method = "fem"
box = {{ min = [0, 0, 0], max = [8e-3, 4e-3, 4e-3] }}
spacing = 1e-3
[subdomain.pores]
method = "lbm"
box = {{ min = [3e-3, 1e-3, 1e-3], max = [6e-3, 3e-3, 3e-3] }}
spacing = 1.25e-4
"""


@unittest.skipUnless(PROGRAM, "needs Chromium")
class Report(ProgramTest):
    def setUp(self):
        super().setUp()
        self.browser = Browser(self.folder)
        self.addCleanup(self.browser.close)

    def open(self, folder=None):
        self.browser.open((folder or self.out) / "report.html")
        self.assert_sound()

    def assert_sound(self):
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])
        urls = [each["request"]["url"] for each in self.browser.seen("Network.requestWillBeSent")]
        self.assertEqual([url for url in urls if not url.startswith(("data:", "blob:"))][1:], [])
        drawn = self.browser.value(
            "[...document.querySelectorAll('svg')]"
            ".map((svg) => svg.outerHTML.replace(/href=.*?>/g, '')).join()"
        )
        self.assertNotRegex(drawn, "NaN|undefined|Infinity")

    def texts(self, selector):
        return self.browser.value(
            f"[...document.querySelectorAll('{selector}')].map((node) => node.textContent)"
        )

    def hover(self, selector, right, down):
        self.browser.point_at(selector, right, down)
        return self.browser.value("tip.hidden ? '' : tip.textContent")

    def test_a_hybrid_in_3d(self):
        self.run_case(self.write_case(CASE))
        self.open()
        first = "section:first-of-type figure:first-child"
        labels = self.texts(f"{first} text")
        for label in ["x (mm)", "y (mm)", f"{NAME} (mol/m³)", "t = 4 h, z = 2 mm", "pores"]:
            self.assertIn(label, labels)
        self.assertEqual(self.texts(f"{first} .scale-bar"), ["2 mm"])
        widths = self.browser.value(
            "['image', '.scale-bar path', '.window rect']"
            f".map((part) => document.querySelector('{first} ' + part).getBBox().width)"
        )
        np.testing.assert_allclose(np.divide(widths, widths[0]), [1, 2 / 8, 3 / 8], rtol=1e-5)

        def check_value(hours):
            z = float(re.search(r"z = (\S+) mm", " ".join(self.texts(f"{first} text")))[1])
            found = float(re.search(r"= (\S+) mol/m³", self.hover(f"{first} image", 0.25, 0.25))[1])
            self.assertAlmostEqual(found, 2 + 2 * 3 + 4 * z + hours, delta=0.25)
            return z

        check_value(4)
        self.browser.click(f"{first} input", 0.1)
        self.assertLess(check_value(4), 0.6)
        self.assertEqual(self.texts(f"{first} .window"), [])
        self.browser.click("#play")
        self.browser.value(
            "new Promise((done) => setInterval(() => "
            "document.querySelector('output').textContent === 't = 2 h' && done(), 10))"
        )
        self.browser.click("#play")
        check_value(float(self.texts("output")[0].split()[2]))

        svg = ElementTree.parse(self.folder / self.browser.download(f"{first} button:nth-child(1)"))
        self.assertIn(f"{NAME} (mol/m³)", list(svg.getroot().itertext()))
        with Image.open(self.folder / self.browser.download(f"{first} button:nth-child(2)")) as png:
            self.assertGreater(png.width, 1500)
            self.assertGreater(len(png.getcolors(1 << 24)), 200)
        profile = self.hover("section:nth-of-type(2) figure svg", 0.95, 0.4)
        self.assertIn("t = 4 h: 24 mol/m³", profile)
        chart = "section:nth-of-type(3) figure"
        self.assertRegex(self.hover(f"{chart} svg", 0.95, 0.4), r"time = 4 h\nwell.*: 11 mol/m³")
        with (self.folder / self.browser.download(f"{chart} button:nth-child(3)")).open(
            encoding="utf-8-sig"
        ) as file:
            heading, *rows = csv.reader(file)
        self.assertEqual(heading, ["time (h)", f"value of well.{NAME} (mol/m³)"])
        np.testing.assert_allclose(
            np.array(rows, float), [[k, 7 + k] for k in range(1, 5)], rtol=1e-4
        )
        self.assert_sound()

    @long_test
    def test_a_column_an_aquifer_and_dissolving_rock(self):
        for case, settings, label in [
            (EXAMPLES / "column.toml", ["time.end=100"], "x (mm)"),
            (ROOT / "tests/data/resumable_aquifer.toml", [], "head (m)"),
            (
                EXAMPLES / "dissolving_grain.toml",
                ["subdomain.channel.spacing=mm/48"],
                "permeability against porosity",
            ),
        ]:
            self.run_case(case, *settings)
            self.open()
            self.assertIn(label, self.texts("svg text"))
            self.browser.value(
                "for (const choice of [document.querySelector('select')]) "
                "for (const option of choice.options) { option.selected = true; choice.onchange() }"
            )
            self.assert_sound()

    def test_a_slice_moves_through_an_upscaled_image(self):
        solid = np.zeros((16, 16, 16), bool)
        solid[:4, :8] = True
        self.upscale_array(solid, "--only=diffusion", "--blocks=8")
        self.open()
        first = "section:last-of-type figure:first-child"
        self.assertIn("pore", self.hover(f"{first} image", 0.5, 0.75))
        self.browser.click(f"{first} input", 0.1)
        self.assertIn("solid", self.hover(f"{first} image", 0.5, 0.75))
        self.assertIn("pore", self.hover(f"{first} image", 0.5, 0.25))


main()
