"""The device's halos, with the stand-in under each rank."""

from launched import LaunchedTest
from programs import ROOT, main

CASE = ["run", ROOT / "tests/data/resumable.toml", "--set", "subdomain.pores.spacing=0.1"]
CASE += ["--set", "time.end=0.1"]
CASE += ["--set", "flow.tolerance=1e-2", "--set", "flow.equations=navier-stokes"]


class Halos(LaunchedTest):
    program = "standin_poreweave"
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


main()
