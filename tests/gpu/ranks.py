"""The device's halos, with the stand-in under each rank."""

import os
import subprocess

from launched import ENVIRONMENT, LAUNCHER, LaunchedTest
from programs import ROOT, main

CASE = ["run", ROOT / "tests/data/resumable.toml", "--set", "subdomain.pores.spacing=0.1"]
CASE += ["--set", "time.end=0.1"]
CASE += ["--set", "flow.tolerance=1e-2", "--set", "flow.equations=navier-stokes"]


class Halos(LaunchedTest):
    device = "cuda"

    def test_through_pinned_buffers(self):
        self.compare([2, 3, 4], *CASE, POREWEAVE_CUDA_AWARE_MPI="0")
        self.assertEqual(self.summary()["device"], "cuda")

    def test_stokes_flow(self):
        self.compare([3], *CASE, "--set=flow.equations=stokes")

    def test_with_a_window(self):
        self.compare([2], *CASE, "--set", "coupling.exchange=robin")

    def test_from_device_to_device_and_after_a_checkpoint(self):
        self.launch(1, *CASE)
        expected = self.results()
        self.launch(3, *CASE, "--set", "time.end=0.05", POREWEAVE_CUDA_AWARE_MPI="1")
        self.launch(2, *CASE, "--resume", POREWEAVE_CUDA_AWARE_MPI="1")
        self.assert_agree(self.results(), expected)

    def test_each_rank_opens_only_its_own_gpu_in_exclusive_mode(self):
        short = [*CASE, "--set=time.end=0.05", "--set=flow.equations=stokes"]
        self.launch(2, *short, STANDIN_EXCLUSIVE=str(self.folder))
        failure = self.launch(3, *short, status=1, STANDIN_EXCLUSIVE=str(self.folder))
        self.assertRegex(failure, r"on rank [02], GPU 0 .*Unavailable.*GPU 1 .*Unavailable")

    def test_open_mpi_is_believed_only_from_version_5(self):
        if "Open MPI" not in subprocess.check_output([LAUNCHER, "--version"], text=True):
            self.skipTest("needs Open MPI")
        for version, halos in ("4.1.6", "through pinned buffers"), ("5.0.3", "from device to"):
            command = self.command(2, *CASE, "--set=time.end=0.05", "--set=flow.equations=stokes")
            environment = (
                os.environ | ENVIRONMENT | {"STANDIN_MPI": f"Open MPI v{version}, package"}
            )
            done = subprocess.run(command[:-1], env=environment, capture_output=True, check=True)
            self.assertIn(f"halos {halos}", done.stderr.decode())


main()
