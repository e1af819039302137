import json
import os
import pty
import subprocess
from pathlib import Path

from programs import BIN, EXAMPLES, ROOT, ProgramTest, main

COLUMN = EXAMPLES / "column.toml"
NO_GPU = {**os.environ, "CUDA_VISIBLE_DEVICES": ""}


class CommandLine(ProgramTest):
    def test_a_wrong_call_or_case_gets_status_2_and_writes_nothing(self):
        for arguments, cause in [
            ([], "subcommand"),
            (["run", "absent.toml"], "absent.toml"),
            (["run", COLUMN, "--threads", "0"], "--threads"),
            (["run", COLUMN, "--device", "tpu"], "--device"),
            (["run", COLUMN, "--set", "time.step"], "key.path=VALUE"),
            (["run", COLUMN, "--set", "time.step=-1"], "time.step"),
            (["run", COLUMN, "--out", "/dev/null/out"], "--out"),
        ]:
            with self.subTest(arguments):
                self.assertIn(cause, self.call(*arguments, status=2).stderr)
                self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_failed_run_gets_status_1_and_keeps_its_steps(self):
        summary = self.run_case(COLUMN, "species.bromide.source=t > 52 ? log(-1) : 0", status=1)
        self.assertEqual((summary["status"], summary["steps"]), ("failed", 10))
        self.assertIn("not finite", summary["error"])
        self.assertEqual(len(self.history()), 10)

    def test_a_run_says_where_its_results_are_on_standard_error(self):
        done = self.call("run", COLUMN, "--set", "time.end=50")
        self.assertEqual(done.stdout, "")
        self.assertIn(str((self.folder / "column_out").resolve()), done.stderr)
        self.assertNotIn("\r", done.stderr)
        self.assertEqual(self.call("run", COLUMN, "--set", "time.end=50", "--quiet").stderr, "")

    def test_the_estimate_says_what_it_rests_on(self):
        case = ROOT / "tests/data/resumable.toml"
        self.assertIn("at least", self.call("check", case, "--trial", "0").stdout)
        self.assertRegex(self.call("check", case, "--set=time.end=0.1").stdout, "trial of 2 steps")
        self.assertIn("no step was timed", self.call("check", case, "--trial", "1e-9").stdout)
        printed = self.call("run", case, "--set=time.end=0.1").stderr
        self.assertRegex(printed, r"estimate: \d+ MB of memory\n")

    def test_check_prints_the_plan_and_writes_nothing(self):
        self.assertIn("700 steps", self.call("check", COLUMN).stdout)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_without_a_gpu_auto_says_why_and_cuda_fails(self):
        done = self.call("run", COLUMN, "--device", "cuda", status=1, env=NO_GPU)
        self.assertIn("no usable GPU", done.stderr)
        self.assertEqual(list(self.folder.iterdir()), [])
        self.assertRegex(
            self.call("check", COLUMN, env=NO_GPU).stdout, "device: cpu.*too few to gain from a GPU"
        )

    def test_a_terminal_shows_progress_and_time_left(self):
        ours, theirs = pty.openpty()
        command = [BIN / "poreweave", "run", COLUMN, "--set", "time.end=1e7"]
        with subprocess.Popen(command, cwd=self.folder, stderr=theirs) as process:
            os.close(theirs)
            shown = b""
            while b"left" not in shown:
                shown += os.read(ours, 4096)
            process.kill()
        os.close(ours)
        self.assertRegex(shown.decode(errors="replace"), r"\r.*\d+%.*left")

    def test_bench_relates_each_rate_to_the_bandwidth_of_the_same_run(self):
        report = json.loads(
            self.call("bench", "--json", "--megabytes", "1", "--device", "cpu").stdout
        )
        facts = Path("/proc/cpuinfo").read_text()
        self.assertIn(f": {report['processor']}\n", facts + ": unnamed\n")
        row = next(row for row in report["kernels"] if row["lattice"] == "D2Q5")
        self.assert_near(row["limit_mlups"], report["bandwidth_gb_per_s"] * 1e3 / 80, 1e-12)
        self.assert_near(row["fraction_of_limit"], row["mlups"] / row["limit_mlups"], 1e-12)
        rows = {row["reaction"]: row for row in report["reactions"]}
        self.assertLessEqual({"mild rate law", "instant", "equilibrium", "wall law"}, set(rows))
        for row in rows.values():
            self.assert_near(row["time_over_none"], rows["none"]["mlups"] / row["mlups"], 1e-12)


main()
