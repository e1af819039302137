"""The benchmark of whole jobs on the CPU. gpu/programs_on_standin.py has those of a GPU."""

import json
import os

import numpy as np
from programs import ROOT, ProgramTest, long_test, main, rock

PARTS = ["device_seconds", "threads_seconds", "one_thread_seconds"]


class Jobs(ProgramTest):
    def jobs(self, *options):
        (self.folder / "tmp").mkdir(exist_ok=True)
        command = ["bench", "--only=jobs", "--json", "--device=cpu", "--megabytes=1", *options]
        done = self.call(*command, env=os.environ | {"TMPDIR": "tmp"})
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])
        return {row["job"]: row for row in json.loads(done.stdout)["jobs"]}

    def scan(self, solid):
        np.save(self.folder / "rock.npy", solid)
        return "--image=rock.npy", "--voxel=1"

    def test_each_job_is_split_among_those_that_it_waits_for(self):
        jobs = self.jobs()
        self.assertEqual(list(jobs), ["upscaling", "hybrid", "dissolution"])
        for job in jobs.values():
            device, threads, one_thread = (job["cpu"][part] for part in PARTS)
            self.assertEqual(device, 0)
            self.assertGreater(one_thread, 0)
            self.assert_near(threads + one_thread, job["cpu"]["seconds"], 1e-12)
        self.assertGreater(jobs["hybrid"]["cpu"]["threads_seconds"], 0)

    @long_test
    def test_on_a_scan_the_answers_are_those_of_the_commands(self):
        solid = rock((16, 20, 24), 0.4, seed=2, smoothing=3)
        jobs = self.jobs(*self.scan(solid))
        self.assertEqual(jobs["hybrid"]["voxels"], [24, 20, 16])
        self.assertEqual(jobs["hybrid"]["pores"], (~solid).sum())
        upscaled = self.upscale("rock.npy", "--axis=x", "--peclet=1", "--blocks=8")
        found = jobs["upscaling"]["cpu"]["answers"]["/permeability/x"]
        self.assert_near(found, upscaled["permeability"]["x"], 1e-9)
        self.out = self.folder / "dissolved"
        image = f"{{file='{self.folder}/rock.npy', pore=0, voxel='voxel'}}"
        dissolved = self.run_case(
            ROOT / "cases/jobs/dissolution.toml",
            f"subdomain.rock.image={image}",
            "constants.area='320 * voxel^2'",
        )
        self.assertGreater(dissolved["geometry_steps"], 1)
        found = jobs["dissolution"]["cpu"]["answers"]["/species/Ca/produced"]
        self.assert_near(found, dissolved["species"]["Ca"]["produced"], 1e-9)

    def test_a_scan_that_does_not_suit_them_is_refused(self):
        blocked = rock((16, 16, 16), 0.4, seed=2, smoothing=3)
        blocked[..., 8] = True
        flat = rock((1, 30, 30), 0.7, seed=2, smoothing=3)[0]
        for solid, cause in (blocked, "no pore path crosses"), (flat, "it has 30 x 30 x 1 voxels"):
            done = self.call("bench", "--only=jobs", "--megabytes=1", *self.scan(solid), status=2)
            self.assertIn(f"--image: {cause}", done.stderr)


main()
