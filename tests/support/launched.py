"""Runs the program on several ranks, and compares all that it writes with one rank's."""

import os
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
from programs import BIN, DEVICE, ProgramTest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

LAUNCHER = os.environ.get("POREWEAVE_MPIEXEC", "mpirun")
ENVIRONMENT = {
    "POREWEAVE_CACHE": "",  # each number of ranks upscales for itself
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_pml": "ob1",  # one machine: no search for networks
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "ASAN_OPTIONS": "detect_leaks=0",  # MPI keeps some memory to the end
}


def numbers(tree, path=""):
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from numbers(value, f"{path}{key}.")
        elif isinstance(value, list):
            yield from numbers({str(k): each for k, each in enumerate(value)}, f"{path}{key}.")
        elif isinstance(value, int | float) and "seconds" not in key and key != "ranks":
            yield path + key, value


class LaunchedTest(ProgramTest):
    program = "poreweave"
    device = DEVICE
    agreement = 1e-10

    def command(self, ranks, *arguments):
        launcher = [LAUNCHER, "-n", str(ranks)] if ranks > 1 else []
        options = ["--out", self.out, "--device", self.device, "--quiet"]
        return [*launcher, BIN / self.program, *arguments, *options]

    def launch(self, ranks, *arguments, status=0, **environment):
        done = subprocess.run(
            self.command(ranks, *arguments),
            cwd=self.folder,
            env=os.environ | ENVIRONMENT | environment,
            capture_output=True,
            text=True,
            check=False,
            timeout=200,
        )
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stderr

    def fields(self):
        """Of the last frame, as VTK reads them."""
        frames = list(ElementTree.parse(self.out / "fields.pvd").iter("DataSet"))
        for frame in frames:
            if frame.get("timestep") != frames[-1].get("timestep"):
                continue
            reader = vtkXMLGenericDataObjectReader()
            reader.SetFileName(str(self.out / frame.get("file")))
            reader.Update()
            for data in reader.GetOutput().GetPointData(), reader.GetOutput().GetCellData():
                for k in range(data.GetNumberOfArrays()):
                    values = vtk_to_numpy(data.GetArray(k)).astype(float)
                    yield f"{frame.get('name')}: {data.GetArrayName(k)}", values

    def results(self):
        found = {key: np.array(value, float) for key, value in numbers(self.summary())}
        if (self.out / "history.csv").exists():
            rows = self.history()
            found |= {key: np.array([row[key] for row in rows]) for key in rows[0]}
            found |= dict(self.fields())
        return found

    def assert_agree(self, found, expected):
        def kind(name):
            """A kind shares one scale, so that a front's far tail is not held to its own."""
            kinds = [
                ["outward_rate"],
                ["mass.", ".mass", "trapped", "produced", "outward_total", "remainder"],
            ]
            kinds += [["fluid_rate", "water_budget"], [".min", ".max", ".run_m", "probe"]]
            field = name.split(": ")[-1]  # in any subdomain
            return next((words[0] for words in kinds if any(w in name for w in words)), field)

        self.assertEqual(found.keys(), expected.keys())
        sizes = {name: abs(v).max() for name, v in expected.items() if "iterations" not in name}
        for name, values in expected.items():
            scale = max((s for other, s in sizes.items() if kind(other) == kind(name)), default=0)
            limit = self.agreement * (
                1 if name.endswith(".error") or "balance_error" in name else scale
            )
            self.assertEqual(found[name].shape, values.shape, name)
            self.assertLessEqual(abs(found[name] - values).max(), limit, name)

    def compare(self, counts, *arguments, **environment):
        self.launch(1, *arguments, **environment)
        expected = self.results()
        for ranks in counts:
            with self.subTest(ranks=ranks):
                shutil.rmtree(self.out)
                self.launch(ranks, *arguments, **environment)
                self.assertEqual(self.summary()["ranks"], ranks)
                self.assert_agree(self.results(), expected)
