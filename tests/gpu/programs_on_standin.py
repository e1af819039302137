"""What a user of a GPU does on the first day, with the stand-in under the program."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from programs import BIN, LIBRARY, ROOT, ProgramTest, long_test, main

STANDIN = Path(os.environ["POREWEAVE_STANDIN_BIN"]) / "poreweave"


class Selftest(ProgramTest):
    def selftest(self, status, program=STANDIN, **environment):
        self.call(
            "selftest",
            "--megabytes=0.1",
            status=status,
            program=program,
            env=os.environ | environment,
        )
        return json.loads((self.folder / "poreweave-selftest.json").read_text())

    def test_it_passes_and_launches_every_kernel_of_one_rank(self):
        report = self.selftest(0, STANDIN_KERNELS="kernels")
        self.assertEqual(report["status"], "passed")
        self.assertIn("sm_75", report["cuda"]["GPU 0"])
        self.assertEqual(len(report["benchmark"]["kernels"]), 5)
        print(f"\n{len(report['checks'])} checks in {report['check_seconds']:.1f} s")
        self.assertEqual(len(report["jobs"]), 3)
        for job in report["jobs"]:
            self.assertLess(job["difference"], job["tolerance"], job)
            self.assertGreater(job["cuda"]["device_seconds"], 0)
            self.assertGreater(job["cuda"]["one_thread_seconds"], 0)
            ratio = job["cpu"]["seconds"] / job["cuda"]["seconds"]
            self.assert_near(job["speed_over_cpu"], ratio, 1e-12)
        library = LIBRARY.with_name("libporeweave_standin.so")
        symbols = subprocess.check_output(["nm", "-D", "--format=just-symbols", library], text=True)
        form = r"^_ZN9poreweave3gpu\d+(?:run_pass|stream_collide|react_in_\w+?)I\w+"
        kernels = set(re.findall(form, symbols, re.MULTILINE))
        self.assertGreater(len(kernels), 150)
        missed = kernels - set((self.folder / "kernels").read_text().split())
        self.assertEqual([each for each in missed if not re.search("HaloPass|PackPass", each)], [])

    @long_test
    def test_a_wrong_kernel_fails_it_and_the_measurements_are_kept(self):
        report = self.selftest(1, STANDIN_SKIPS="SorptionPass")
        failed = {check["kind"] for check in report["checks"] if not check["passed"]}
        self.assertEqual((report["status"], failed), ("failed", {"sorption", "set field"}))
        self.assertIn("reactions", report["benchmark"])

    @long_test
    def test_a_wrong_kernel_fails_the_job_that_needs_it(self):
        wrong = os.environ | {"STANDIN_SKIPS": "react_in"}
        options = ["--only=jobs", "--json", "--device=cuda", "--megabytes=1"]
        done = self.call("bench", *options, status=1, program=STANDIN, env=wrong)
        passed = {job["job"]: job["passed"] for job in json.loads(done.stdout)["jobs"]}
        self.assertEqual(passed, {"upscaling": True, "hybrid": False, "dissolution": True})

    def test_without_a_gpu_the_report_says_why_and_other_files_are_left_alone(self):
        report = self.selftest(1, "poreweave", CUDA_VISIBLE_DEVICES="")
        self.assertIn("no usable GPU", report["failure"])
        mine = self.write_case("mine")
        self.assertIn("not the report", self.call("selftest", "--out", mine, status=2).stderr)
        self.assertEqual(mine.read_text(), "mine")


class Checkpoints(ProgramTest):
    def test_one_passes_from_the_cpu_to_the_device_and_back(self):
        for name, ends in ("", [0.25, 0.6, 0.8]), ("_throat", None), ("_upscaled", None):
            case = ROOT / f"tests/data/resumable{name}.toml"
            step = float(re.search(r"step = ([\d.]+)", case.read_text())[1])
            ends = ends or [step, 2 * step, 3 * step]

            def run(device, end, *more, case=case):
                options = ["--out", self.out, "--device", device, f"--set=time.end={end}", *more]
                self.call(
                    "run", case, *options, program=STANDIN if device == "cuda" else "poreweave"
                )
                self.assertEqual(self.summary()["device"], device)

            run("cpu", ends[-1])
            expected = self.history()
            shutil.rmtree(self.out)
            for device, end in zip(["cpu", "cuda", "cpu"], ends, strict=True):
                run(device, end, "--resume")
            self.assertEqual(len(self.history()), len(expected))
            masses = [key for key in expected[0] if key.startswith("mass.")]
            gap = max(
                abs(found[key] - row[key])
                for found, row in zip(self.history(), expected, strict=True)
                for key in masses
            ) / max(expected[-1][key] for key in masses)
            print(f"\n{case.name}: cpu, cuda, cpu is {gap:.1e} from an unbroken run on the cpu")
            self.assertLess(gap, 1e-6)
            shutil.rmtree(self.out)


class Suite(ProgramTest):
    def test_the_tests_of_a_gpu_take_turns_and_all_run_on_the_stand_in(self):
        # From a folder of its own, or CTest would replace the log of the run that this is part of.
        (self.folder / "CTestTestfile.cmake").write_text(f'subdirs("{BIN.parent}/tests")')
        listing = subprocess.check_output(["ctest", "--show-only=json-v1"], cwd=self.folder)
        tests = {
            test["name"]: {each["name"]: each["value"] for each in test["properties"]}
            for test in json.loads(listing)["tests"]
        }
        on_gpu = [name for name, given in tests.items() if "gpu" in given.get("LABELS", [])]
        self.assertGreater(len(on_gpu), 25)
        for name in on_gpu:
            self.assertEqual(tests[name].get("RESOURCE_LOCK"), ["gpu"], name)
            if not re.search("(mem|init)check", name):
                self.assertIn(f"standin/{name}", tests)


main()
