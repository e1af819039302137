"""A case gives the same results on any number of ranks, and fails as one."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
from launched import ENVIRONMENT, LaunchedTest
from programs import EXAMPLES, ROOT, large_test, main, slow_test

EVERYTHING = ["run", ROOT / "tests/data/resumable.toml", "--set", "time.end=0.75"]

MESH_ROCK = [*EVERYTHING, "--set", "subdomain.soil.specific_surface=0.5"]
MESH_ROCK += ["--set", "subdomain.soil.porosity=0.4"]

ROCK = """
time = { end = 12, step = 3 }
species.u = { diffusivity = 0.2, initial = "1 + sin(x/3) * cos(pi*z/12)" }
species.v = { diffusivity = 0.1, source = 0.01 }
boundary.xmin = { type = "value", value = 2 }
output = { every = 12, probes = { well = [30, 5, 7] } }
subdomain.left = { method = "fem", box = { min = [-8, 0, 0], max = [3, 20, 24] }, spacing = 4 }
subdomain.right = { method = "fem", box = { min = [97, 0, 0], max = [108, 20, 24] }, spacing = 5 }
subdomain.rock = { method = "lbm", image = { file = "rock.npy", pore = 0, voxel = 1 } }
"""

# When its flow turns, only the ranks at the interface get new donors.
REVERSING = """
time = { end = 0.3, step = 0.1 }
flow = { viscosity = 1, density = 1e-6 }
species.u = { diffusivity = 0.02, initial = "x + y" }
coupling.exchange = "flux"
boundary.xmin = { type = "inflow", value = 1, pressure = "t < 0.1 ? 10 : -10" }
boundary.xmax = { type = "inflow", value = 0, pressure = 0 }
[subdomain.soil]
method = "fem"
box = { min = [0.9, 0], max = [2.1, 2.4] }
spacing = 0.15
permeability = 0.01
[subdomain.pores]
method = "lbm"
box = { min = [0, 0], max = [1.2, 2.4] }
spacing = 0.04
solid = "(y - 0.3)^2 + (x - 0.4)^2 < 0.02"
"""

PERIODIC = """
time = { end = 0.2, step = 0.1 }
flow = { viscosity = 1, density = 1, tolerance = 1e-3 }
species.u = { diffusivity = 0.05, initial = "1 + x*y*z" }
reaction = [{ equation = "u -> 0", on = "solid", rate = "2*(u - 1.1)", molar_volume = 2 }]
boundary.xmin = { type = "periodic", pressure = 5 }
boundary.ymin.type = "periodic"
boundary.zmin.type = "periodic"
[subdomain.cell]
method = "lbm"
lattice = "D3Q19"
box = { min = [0, 0, 0], max = [1, 1, 1] }
spacing = 0.1
solid = "(x - 0.3)^2 + (y - 0.4)^2 + (z - 0.2)^2 < 0.12"
"""


def rock(shape, seed):
    """Blobs of solid, with pockets and dead ends."""
    noise = np.random.default_rng(seed).random(shape)
    for axis in range(3):
        noise = sum(np.roll(noise, shift, axis) for shift in range(3))
    return (noise > np.quantile(noise, 0.45)).astype("u1")


class Agreement(LaunchedTest):
    @large_test
    def test_flow_chemistry_and_moving_walls(self):
        self.compare([2, 3, 4], *EVERYTHING)
        lattice = ["--set=flow.equations=navier-stokes", "--set=flow.tolerance=1e-3"]
        self.compare([3], *EVERYTHING, *lattice)

    @slow_test
    def test_a_mesh_whose_solid_dissolves(self):
        self.compare([2], *MESH_ROCK)

    @slow_test
    def test_rock_between_meshes_in_tiles_and_with_a_domain_of_dependence(self):
        np.save(self.folder / "rock.npy", rock((24, 20, 100), 1))
        case = self.write_case(ROCK)
        tiles = {"POREWEAVE_TILE_BYTES": "60000", "OMP_NUM_THREADS": "1"}
        self.compare([2, 3], "run", case, "--set=coupling.exchange=flux", **tiles)
        self.compare([3], "run", case, **tiles)  # as a window
        settings = ["coupling.exchange=value", "coupling.schedule=concurrent", "time.end=3"]
        self.compare([4], "run", case, *(f"--set={setting}" for setting in settings))

    @slow_test
    def test_sorption_wells_and_a_flow_that_changes(self):
        settings = ["--set=time.end=6", "--set=subdomain.sand.solver=iterative"]
        self.compare([2], "run", ROOT / "tests/data/resumable_aquifer.toml", *settings)

    @large_test
    def test_a_flow_that_reverses_through_an_overlap(self):
        self.compare([2], "run", self.write_case(REVERSING))

    def test_a_trial_stops_within_the_flow_s_solve(self):
        command = self.command(2, "check", self.write_case(REVERSING), "--trial=1e-9")
        done = subprocess.run(
            command[: command.index("--out")],
            env=os.environ | ENVIRONMENT,
            capture_output=True,
            text=True,
            check=True,
            timeout=100,
        )
        self.assertIn("no step was timed", done.stdout)
        self.assertNotIn("Stokes flow", done.stdout)

    @large_test
    def test_threads_within_ranks(self):
        np.save(self.folder / "rock.npy", rock((24, 20, 100), 2))
        threads = {"OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
        self.compare([2], "run", self.write_case(ROCK), POREWEAVE_TILE_BYTES="60000", **threads)

    def test_diagonal_links_and_walls_round_a_period(self):
        self.compare([2, 4], "run", self.write_case(PERIODIC))

    @slow_test
    def test_a_mesh_that_takes_its_medium_from_a_window(self):
        settings = ["--set=time.end=6", "--set=subdomain.window.spacing=pitch/10"]
        self.agreement = 1e-3  # upscaling stops at its tolerance
        self.compare([3], "run", EXAMPLES / "window.toml", *settings)

    @slow_test
    def test_upscaling_finds_connections_across_ranks(self):
        np.save(self.folder / "rock.npy", rock((20, 18, 16), 3))
        self.compare([4], "upscale", "rock.npy", "--voxel=1", "--tolerance=1e-2")
        self.assertLess(self.summary()["connected_porosity"], self.summary()["porosity"])
        self.compare([3], "upscale", "rock.npy", "--voxel=1", "--only=diffusion", "--periodic")

    def test_dispersion_and_blocks(self):
        np.save(self.folder / "rock.npy", rock((16, 16, 32), 3))
        self.agreement = 2e-3
        options = ["--voxel=1", "--axis=x", "--peclet=2", "--tolerance=1e-7"]
        self.compare([3], "upscale", "rock.npy", *options, "--blocks=16")
        self.compare([2], "upscale", "rock.npy", *options, "--periodic", "--refine=2")

    @slow_test
    def test_a_flow_rate_through_a_scan_and_its_window(self):
        np.save(self.folder / "rock.npy", rock((12, 12, 36), 3))
        image = "file = 'rock.npy', pore = 0, voxel = 1"
        case = self.write_case(f"""
            time = {{ end = 20, step = 10 }}
            flow = {{ viscosity = 1, density = 1e-6 }}
            species.u.diffusivity = 0.5
            boundary.xmin = {{ type = "inflow", value = 1, flow_rate = 30 }}
            boundary.xmax = {{ type = "outflow", pressure = 0 }}
            subdomain.rock = {{ method = "fem", medium = {{ image = {{ {image} }}, block = 12 }} }}
            [subdomain.pores]
            method = "lbm"
            image = {{ {image}, crop = {{ min = [12, 0, 0], max = [24, 12, 12] }} }}
        """)
        self.agreement = 2e-3
        self.compare([3], "run", case)

    def test_windows_of_blocks_and_lattices_that_touch(self):
        np.save(self.folder / "rock.npy", rock((12, 12, 24), 3))
        image = "file = 'rock.npy', pore = 0, voxel = 1"
        flood = """
            time = { end = 4, step = 2 }
            flow = { viscosity = 1, density = 1e-6 }
            species.u.diffusivity = 0.5
            boundary.xmin = { type = "inflow", value = 1, flow_rate = 30 }
            boundary.xmax = { type = "outflow", pressure = 0 }
            [subdomain]
            rock.method = "fem"
            rock.box = { min = [0, 0, 0], max = [24, 12, 12] }
            rock.spacing = 3
            rock.permeability = 0.1
        """
        stairs = "block = 6, resolve = 'x < 12 ? z < 6 : y < 6'"
        self.agreement = 1e-6
        for windows in [
            f"a = {{ method = 'lbm', image = {{ {image} }}, {stairs} }}",
            "\n".join(
                f"{name} = {{ method = 'lbm', image = {{ {image}, origin = {low},"
                f" crop = {{ min = {low}, max = {high} }} }} }}"
                for name, low, high in [
                    ("a", [0, 0, 0], [12, 12, 6]),
                    ("b", [12, 0, 0], [24, 6, 12]),
                ]
            ),
        ]:
            self.compare([3], "run", self.write_case(flood + windows))

    def test_more_ranks_than_layers(self):
        case = self.write_case("""
            time = { end = 1, step = 0.5 }
            species.u.diffusivity = 0.1
            boundary.xmin = { type = "value", value = "1 + t" }
            subdomain.few = { method = "lbm", box = { min = [0], max = [1] }, spacing = 0.5 }
        """)
        self.compare([5], "run", case)


class Resuming(LaunchedTest):
    @large_test
    def test_on_other_numbers_of_ranks(self):
        self.launch(1, *EVERYTHING)
        expected = self.results()
        self.launch(3, *EVERYTHING, "--set", "time.end=0.25")
        self.launch(1, *EVERYTHING, "--set", "time.end=0.5", "--resume")
        self.launch(2, *EVERYTHING, "--resume")
        self.assert_agree(self.results(), expected)

    def test_a_signal_to_one_rank_saves_and_stops_all(self):
        command = self.command(2, "run", EXAMPLES / "grain_pack.toml", "--set=time.end=1e6")
        with subprocess.Popen(command, env=os.environ | ENVIRONMENT, stderr=subprocess.PIPE) as run:
            while run.poll() is None and not (self.out / "checkpoint.bin").exists():
                time.sleep(0.01)
            children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
            os.kill(int(children[-1]), signal.SIGTERM)
            self.assertEqual(run.communicate(timeout=100)[1].count(b"stopped by a signal"), 1)
        self.assertEqual((run.returncode, self.summary()["status"]), (1, "interrupted"))


class Failing(LaunchedTest):
    def test_wrong_input_that_one_rank_sees(self):
        wrong = "--set=species.u.initial=x > 0.85 && y > 0.85 && z > 0.85 ? sqrt(-1) : 0"
        printed = self.launch(3, "run", self.write_case(PERIODIC), wrong, status=2)
        self.assertEqual(printed.count("error: "), 1, printed)
        self.assertIn("species.u.initial", printed)
        self.assertFalse(self.out.exists())

    def test_a_run_that_fails_in_another_rank_s_mesh(self):
        source = "--set=species.tracer.source=t > 25 && x > 3*mm ? sqrt(-1) : 0"
        printed = self.launch(3, "run", EXAMPLES / "grain_pack.toml", source, status=1)
        self.assertEqual(printed.count("error: "), 1, printed)
        self.assertEqual((self.summary()["status"], self.summary()["steps"]), ("failed", 2))
        self.assertIn("soil", self.summary()["error"])

    def test_a_folder_that_only_the_root_rank_looks_at(self):
        self.out.mkdir()
        shutil.copy(__file__, self.out / "history.csv")
        printed = self.launch(2, "run", EXAMPLES / "column.toml", status=2)
        self.assertEqual(printed.count("did not write"), 1, printed)


main()
