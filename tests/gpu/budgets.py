"""What a hybrid in Berea sandstone asks of a device. Prints the counts of docs/gpu.md.

Without the scan, a rock of smoothed noise takes its place.
"""

import json
import os
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import ptx
import sass
from programs import LIBRARY, LONG, ROOT, ProgramTest, main, rock

SCAN = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared")) / "data/images/berea_128.raw"
IMAGE = "file = 'rock.npy', pore = 0, voxel = 1"
SPECIES = """
    species.A = { diffusivity = 1, initial = "0.5 + 0.4*sin(x/9)" }
    species.B = { diffusivity = 1, initial = "0.5 - 0.4*sin(x/9)" }
    species.C = { diffusivity = 1 }
    reaction = [{ equation = "A + B -> C", rate = "0.002*A*B" }]
    [subdomain.pores]
    method = "lbm"
"""
HYBRID = f"""
    time = {{ end = 40, step = 5 }}
    output.every = 20
    flow = {{ viscosity = 1, density = 1e-6, tolerance = 1e-4 }}
    boundary.xmin = {{ type = "inflow", value = {{ A = 1, B = 0, C = 0 }}, flow_rate = 100 }}
    boundary.xmax = {{ type = "outflow", pressure = 0 }}
    subdomain.rock = {{ method = "fem", medium.image = {{ {IMAGE} }} }}
    {SPECIES}
    image = {{ {IMAGE}, crop = {{ min = [16, 0, 0], max = [48, 32, 32] }} }}
"""
AT_REST = f"time = {{ end = 2, step = 1 }}\n{SPECIES}\nimage = {{ {IMAGE} }}"
CHANNEL = """
    time = { end = 0.7, step = 0.1 }
    output.every = 0.7
    flow = { viscosity = 1, density = 1e-6 }
    species.A.diffusivity = 0.05
    species.B.diffusivity = 0.05
    reaction = [{ equation = "A -> B", rate = "0.1*A^2" }]
    boundary.xmin = { type = "inflow", value = { A = 1, B = 0 }, flow_rate = 0.01 }
    boundary.xmax = { type = "outflow", pressure = 0 }
    coupling.step = 0.1
    [subdomain.soil]
    method = "fem"
    box = { min = [0, 0], max = [2, 0.6] }
    spacing = 0.2
    permeability = 0.01
    [subdomain.pores]
    method = "lbm"
    box = { min = [0.6, 0], max = [1.4, 0.6] }
    spacing = 0.04
    solid = "(x - 0.65)^2 + (y - 0.3)^2 < 0.02"
"""
WALL_LAW = "{equation='A -> C', on='solid', rate='0.002*A', molar_volume=%g}"


class Budgets(ProgramTest):
    def count(self, text, *settings):
        """Each step's counts."""
        if SCAN.exists() or "POREWEAVE_DATA" in os.environ:
            solid = np.fromfile(SCAN, "u1").reshape(128, 128, 128)[32:64, 32:64, :64] != 0
        else:
            solid = rock((32, 32, 64), 0.25, seed=1, smoothing=8)
        self.solid = solid
        np.save(self.folder / "rock.npy", solid)
        shutil.rmtree(self.folder / "launches", ignore_errors=True)
        case = self.write_case(text)
        done = self.call(case, self.folder, *settings, program="counter")
        rows = [json.loads(line) for line in done.stdout.splitlines()]
        print(f"\n{'start, and steps':22}" + "".join(f"{k:9}" for k in range(len(rows))))
        for key in rows[0]:
            print(f"{key:22}" + "".join(f"{row[key]:9}" for row in rows))
        return rows[1:]

    def assert_only_interfaces_cross(self, steps):
        faces = (~self.solid[..., [16, 47]]).sum()
        for step in steps:
            exchanges = step["graph launches"]
            self.assertIn(exchanges, range(1, 14))
            self.assertLessEqual(step["synchronisations"], exchanges)
            self.assertLessEqual(step["kernel launches"], 6)  # a frame's
            self.assertEqual(step["graphs built"] + step["pageable bytes down"], 0)
            for way in "bytes up", "bytes down":  # two doubles a face and species, and some sums
                self.assertLessEqual(step[way], exchanges * (48 * faces + 1500))

    def test_a_hybrid_with_a_rate_law(self):
        steps = self.count(HYBRID)
        self.assert_only_interfaces_cross(steps)
        self.assertEqual([step["allocations"] for step in steps[1:-1]], [0] * 6)
        nodes = self.summary()["subdomains"]["pores"]["unknowns"]
        self.assertEqual(  # three frames, and two checkpoints of eight rows a species
            sum(step["bytes down meanwhile"] for step in steps), (3 + 2 * 8) * 3 * 8 * nodes
        )
        self.assert_reactions_cost_at_most(1)

    def test_mass_action_at_rest(self):
        self.count(AT_REST)
        self.assert_reactions_cost_at_most(1)

    def test_laws_that_cost_more_than_their_transport(self):
        self.count(
            AT_REST,
            "species={A={diffusivity=1, initial=1}}",
            "reaction=[{equation='A ->', rate='0.002*A'}]",
        )
        self.assert_reactions_cost_at_most(1.3)
        self.count(AT_REST, "reaction=[{equation='A + B -> C', rate='0.002*A*B/(1 + A)'}]")
        self.assert_reactions_cost_at_most(3)

    def test_a_wall_law_sends_only_sums(self):
        for step in self.count(AT_REST, f"reaction=[{WALL_LAW % 0}]"):
            self.assertLess(step["bytes down"], 1500)
        if LONG:
            self.assert_only_interfaces_cross(self.count(HYBRID, f"reaction=[{WALL_LAW % 0}]"))

    def assert_all_lasts(self, steps):
        """The first and the last step set a frame and a checkpoint aside."""
        for key in "allocations", "graphs built":
            self.assertEqual([step[key] for step in steps[1:-1]], [0] * (len(steps) - 2))

    def test_a_set_field_keeps_the_memory_and_the_graphs(self):
        with mock.patch.dict(os.environ, COUNTER_SETS_FIELDS="1"):
            steps = self.count(CHANNEL)
        self.assert_all_lasts(steps)
        self.assertTrue(all(step["graph launches"] > 0 for step in steps))

    def test_a_phreeqc_step_keeps_the_memory_and_the_graphs(self):
        shutil.copy(ROOT / "cases/chemistry/exchange.pqi", self.folder)
        steps = self.count(
            (ROOT / "cases/chemistry/exchange.toml").read_text(),
            "time.end=1080",
            "output.every=1080",
            "subdomain.middle={method='lbm', box={min=[0.02], max=[0.04]}, spacing=1e-3}",
        )
        self.assert_all_lasts(steps)
        self.assertTrue(all(step["graph launches"] > 0 for step in steps))

    def test_a_new_flow_rate_keeps_the_memory_and_makes_no_graph(self):
        # The first rates leave the substep to diffusion, and the last ones shorten it.
        steps = self.count(
            CHANNEL,
            "series.rate={points=[[0, 0.01], [0.2, 0.02], [0.3, 0.005], [0.4, 0.6], [0.5, 0.9]]}",
            "boundary.xmin.flow_rate=rate",
        )
        self.assert_all_lasts(steps)
        self.assertTrue(all(step["graph launches"] > 0 for step in steps[:4]))
        self.assertEqual(steps[5]["graph launches"], 0)

    def test_walls_move_in_the_memory_that_they_have(self):
        runs = [((ROOT / "tests/data/resumable.toml").read_text(), "time.end=1", "output.every=9")]
        runs += [(HYBRID, f"reaction=[{WALL_LAW % 15}]")] * LONG
        for run in runs:
            steps = self.count(*run)[1:-1]  # the first and the last set a checkpoint aside
            moves = [step for step in steps if step["synchronisations"] > 200]
            self.assertGreater(len(moves), 2)
            self.assertEqual(sum(step["graphs built"] for step in steps), 0)
            # The first projection of the flow needs an engine of a new kind.
            self.assertLessEqual(sum(step["allocations"] > 0 for step in steps), 1)

    def instructions(self, modules):
        """A node's, in each of two substeps: of the transport, and of the reactions."""
        substeps = []
        reacted = True
        for file in sorted((self.folder / "launches").glob("*.json")):
            launch = json.loads(file.read_text())
            reacts = "stream_collide" not in launch["kernel"]
            if reacted and not reacts:
                if len(substeps) == 2:
                    return np.array(substeps)
                substeps.append([0, 0])
                nodes = launch["count"]
            reacted = reacts
            module = next(each for each in modules if launch["kernel"] in each.text)
            threads = min(launch["count"], launch["threads"])
            substeps[-1][reacts] += (
                self.run_threads(module, file, launch, threads) * threads / nodes
            )
        raise AssertionError("too few launches were saved")

    def run_threads(self, module, file, launch, threads):
        """The mean count of a sample. What they store must be what the stand-in stored."""
        before, after = (file.with_suffix(f".{when}").read_bytes() for when in ["before", "after"])
        expected = ptx.Memory(launch["blocks"], after)
        counts = []
        for index in np.random.default_rng(1).integers(threads, size=12).tolist():
            thread = ptx.Thread(module, ptx.Memory(launch["blocks"], before), index)
            thread.run(launch["kernel"], launch["count"], bytes(launch["arguments"]))
            counts.append(thread.instructions)
            for address, kind in thread.stores:
                found, wanted = (
                    np.frombuffer(each.read(address, ptx.width(kind) // 8), "f8")
                    for each in (thread.memory, expected)
                )
                np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-14)
                self.compared += 1
        return np.mean(counts)

    def assert_reactions_cost_at_most(self, times_transport):
        if "POREWEAVE_HAS_CUDA" not in os.environ:
            return
        sass.extract(LIBRARY, self.folder, "ptx")
        modules = [ptx.Module(file.read_text()) for file in self.folder.glob("*.ptx")]
        if not modules:
            self.skipTest("the program was built without PTX")
        self.compared = 0
        transport, reactions = self.instructions(modules).mean(axis=0)
        print(f"instructions a node: transport {transport:.0f}, reactions {reactions:.0f}")
        self.assertGreater(self.compared, 150)
        self.assertLessEqual(reactions, times_transport * transport)


main()
