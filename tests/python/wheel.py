"""A wheel, built and used outside the checkout. It compiles everything again."""

import os
import subprocess
import sys

from programs import EXAMPLES, ROOT, ProgramTest, long_test, main

SCRIPT = """
import sys, numpy, poreweave
slit = numpy.zeros((20, 8), bool)
print(round(poreweave.upscale(slit, 1, 0, axis="x")["permeability"]["x"] / 20**2, 2))
run = poreweave.run(sys.argv[1])
print(run.summary()["subdomains"]["outlet"]["max_error"]["bromide"] < 1e-4, poreweave.__file__)
"""


@long_test
class Wheel(ProgramTest):
    def tool(self, *command):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def test_it_has_the_package_and_the_command(self):
        self.tool(sys.executable, "-m", "venv", "env")
        programs = self.folder / "env/bin"
        self.tool(programs / "pip", "wheel", "--no-deps", ROOT)
        self.tool(programs / "pip", "install", next(self.folder.glob("poreweave-*.whl")))
        printed = self.tool(programs / "python", "-c", SCRIPT, EXAMPLES / "column.toml")
        self.assertRegex(printed, f"^0.08\nTrue {self.folder}/env/")
        self.assertEqual(len(list(self.folder.glob("env/**/poreweave/_core.pyi"))), 1)
        self.tool(programs / "poreweave", "run", EXAMPLES / "column.toml", "--out", self.out)
        self.assertEqual(self.summary()["status"], "completed")


main()
