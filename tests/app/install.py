"""The main job, from outside the checkout."""

import re
import shutil
import subprocess
import unittest

from programs import BIN, LIBRARY, ROOT, ProgramTest, long_test, main


class Install(ProgramTest):
    def tool(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def use(self, prefix):
        case = prefix / "share/poreweave/examples/column.toml"
        self.tool(prefix / "bin/poreweave", "run", case, "--out", self.out)
        self.assertLess(self.summary()["subdomains"]["outlet"]["max_error"]["bromide"], 1e-4)
        self.assertIn("holds", self.tool(prefix / "bin/case_transfer"))
        return case

    def test_a_program_builds_against_an_installation_that_has_moved(self):
        self.tool("cmake", "--install", BIN.parent, "--prefix", "first")
        prefix = (self.folder / "first").rename(self.folder / "moved here")
        case = self.use(prefix)
        self.tool(
            "cmake", "-S", ROOT / "tests/consumer", "-B", "b", f"-DCMAKE_PREFIX_PATH={prefix}"
        )
        self.tool("cmake", "--build", "b")
        self.assertRegex(
            self.tool("b/consumer", case),
            r"^1 6 3 7\n0 \{\n1 6 4 0 0.5 7 5 0 1\nmine.toml:1: titel: .*title",
        )

    def test_the_library_exports_its_public_interface_and_marks_the_rest_as_private(self):
        listing = self.tool("nm", "--dynamic", "--defined-only", "--demangle", "-j", LIBRARY)
        symbols = [line.split("@@") for line in listing.splitlines() if "::" in line or "@" in line]
        public = [name for name, version in symbols if version == "POREWEAVE_1"]
        calls = r"poreweave::((Case|Run|ProgressListener)::~?\w+|upscale)[=(\[].*"
        form = calls + "|.* for poreweave::(Input|Run)Error"
        self.assertEqual([name for name in public if not re.fullmatch(form, name)], [])
        self.assertIn("poreweave::Run::step()", public)
        for symbol in self.tool("nm", "--dynamic", "--defined-only", "-j", LIBRARY).split():
            self.assertRegex(symbol, r"^(_Z[A-Z]+9poreweave.*@@)?POREWEAVE_(1$|PRIVATE_)")
        self.assertNotIn(b"--megabytes", LIBRARY.read_bytes())

    def test_each_program_takes_the_solver_from_the_library(self):
        programs = [BIN / "poreweave", *BIN.glob("case_*"), *BIN.parent.glob("python/*/_core*.so")]
        for program in programs:
            self.assertIn("[libporeweave.so.1]", self.tool("readelf", "--dynamic", program))
            self.assertLess(program.stat().st_size, LIBRARY.stat().st_size / 4, program)

    @unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "needs dpkg-dev")
    @long_test
    def test_the_package(self):
        quickly = ["-D", "CPACK_DEBIAN_COMPRESSION_TYPE=none"]
        self.tool("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", "package", *quickly)
        package = next(self.folder.glob("package/*.deb"))
        self.assertIn("libcholmod", self.tool("dpkg-deb", "--field", package, "Depends"))
        self.tool("dpkg-deb", "--extract", package, "root")
        self.use(self.folder / "root/usr")


main()
