"""Nothing is lost: kills, signals, full disks, and other people's files."""

import json
import re
import resource
import shutil
import signal
import subprocess
import tarfile
import time

from programs import BIN, DEVICE, LONG, ROOT, ProgramTest, large_test, main, slow_test

CASE = ROOT / "tests/data/resumable.toml"
END = ("--set", f"time.end={2 if LONG else 1}")  # 40 or 20 steps


class Resume(ProgramTest):
    expected = None

    def command(self, *more):
        return ["run", CASE, "--out", self.out, "--device", DEVICE, "--quiet", *END, *more]

    def results(self):
        files = [self.out / "history.csv", self.out / "fields.pvd", *self.out.glob("fields/*")]
        summary = self.summary()
        found = {path.name: path.read_bytes() for path in files}
        return found | {key: summary[key] for key in ("species", "probes", "boundaries", "status")}

    def unbroken(self):
        if Resume.expected is None:
            self.call(*self.command())
            Resume.expected = self.results()
            shutil.rmtree(self.out)
        return Resume.expected

    def launch(self, rows, *more):
        """A run that has written so many rows."""
        process = subprocess.Popen(
            [BIN / "poreweave", *self.command(*more)], stderr=subprocess.DEVNULL
        )
        self.addCleanup(process.wait)
        self.addCleanup(process.kill)
        history = self.out / "history.csv"
        while process.poll() is None and not (
            history.exists() and history.read_bytes().count(b"\n") > rows
        ):
            time.sleep(0.001)
        return process

    @large_test
    def test_kills_at_any_moment_change_no_bit(self):
        expected = self.unbroken()
        for rows in [0, 3, 5, 6, 13]:
            process = self.launch(rows, "--resume")
            process.kill()
            process.wait()
        self.call(*self.command("--resume"))
        self.assertEqual(self.results(), expected)

    def test_signals_save_and_stop_and_a_folder_has_one_run(self):
        expected = self.unbroken()
        for rows, number in [(2, signal.SIGINT), (9, signal.SIGTERM)]:
            process = self.launch(rows, "--resume")
            process.send_signal(signal.SIGSTOP)
            self.assertIn("another run", self.call(*self.command(), status=2).stderr)
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
            self.assertEqual((process.wait(), self.summary()["status"]), (1, "interrupted"))
        self.call(*self.command("--resume"))
        self.assertEqual(self.results(), expected)

    @slow_test
    def test_an_aquifer_resumes_across_changes_of_its_flow_and_its_step(self):
        run = ["run", ROOT / "tests/data/resumable_aquifer.toml", "--out", self.out, "--quiet"]
        for solver in "auto", "iterative":
            command = [*run, "--device", DEVICE, f"--set=subdomain.sand.solver={solver}"]
            self.call(*command)
            expected = self.results()
            shutil.rmtree(self.out)
            for end in 3, 6, 12:
                self.call(*command, "--resume", f"--set=time.end={end}")
            self.assertEqual(self.results(), expected)

    def test_a_hybrid_resumes_across_changes_of_its_flow_rate(self):
        changing = ["reaction=[]", "series.speed={points=[[0, 0.3], [0.1, 0.5], [0.2, 0.2]]}"]
        changing += ['boundary.xmin.velocity=["speed*(1 + y*speed)", 0]', "output.every=0.15"]
        command = self.command(*(f"--set={each}" for each in changing))
        self.call(*command, "--set=time.end=0.3")
        expected = self.results()
        self.call(*command, "--set=time.end=0.15")
        self.call(*command, "--set=time.end=0.3", "--resume")
        self.assertEqual(self.results(), expected)

    @large_test
    def test_a_later_end_extends_a_finished_run(self):
        expected = self.unbroken()
        self.call(*self.command("--set", "time.end=0.5"))
        self.call(*self.command("--resume"))
        self.assertEqual(self.results(), expected)
        self.assertIn(
            "past time.end",
            self.call(*self.command("--resume", "--set", "time.end=0.5"), status=2).stderr,
        )

    @large_test
    def test_a_window_resumes_to_the_bit(self):
        # A grain on its side, and a tolerance that makes the exchange's step change.
        window = ["--set", "subdomain.pores.solid=(x - 0.7)^2 + (y - 0.3)^2 < 0.02"]
        window += ["--set", "coupling.robin_tolerance=1e-5"]
        self.call(*self.command(*window))
        expected = self.results() | {"coupling": self.summary()["coupling"]}
        self.assertGreater(expected["coupling"]["exchanges"], 1.5 * self.summary()["steps"])
        self.call(*self.command(*window, "--set", "time.end=0.5"))
        self.call(*self.command(*window, "--resume"))
        self.assertEqual(self.results() | {"coupling": self.summary()["coupling"]}, expected)

    def resume_stored(self, fixture, case, *ends):
        """Gives what each run printed."""
        shutil.rmtree(self.out, ignore_errors=True)
        shutil.unpack_archive(ROOT / f"tests/data/format_{fixture}.tar.xz", self.out)
        run = ["run", ROOT / f"tests/data/{case}.toml", "--out", self.out, "--device", DEVICE]
        return [self.call(*run, "--resume", f"--set=time.end={end}").stderr for end in ends]

    def test_stored_runs_of_every_format_end_near_their_old_selves(self):
        # Each mass is that of the run when it goes on with the schemes that it began with.
        for fixture, case, end, column, mass, relative in [
            ("1", "resumable", 1, "mass.A", 0.9255876823264365, 1e-2),
            ("1_upscaled", "resumable_upscaled", 6, "mass.u", 133.81670174012842, 1e-2),
            ("2_upscaled", "resumable_upscaled", 6, "mass.u", 133.96645092890765, 1e-6),
            ("3", "resumable", 1, "mass.A", 0.9253174687715143, 1e-3),
            ("4", "resumable_throat", 400, "mass.A", 528.6294794055692, 1e-3),
            ("5", "resumable", 1, "mass.A", 0.9264164809116289, 1e-10),
        ]:
            with self.subTest(fixture):
                with tarfile.open(ROOT / f"tests/data/format_{fixture}.tar.xz") as stored:
                    rows = stored.extractfile("./history.csv").read()
                (printed,) = self.resume_stored(fixture, case, end)
                self.assertEqual(printed.count("an earlier release wrote it"), int(fixture != "5"))
                self.assertEqual(self.summary()["status"], "completed")
                history = (self.out / "history.csv").read_bytes()
                self.assertTrue(history.startswith(rows))
                self.assertEqual(len({line.count(b",") for line in history.splitlines()}), 1)
                self.assert_near(self.history()[-1][column], mass, relative)
                for species in self.summary()["species"].values():
                    self.assertLess(abs(species["mass_balance_error"]), 1e-5)

    def test_a_migrated_run_keeps_its_options_in_later_checkpoints(self):
        self.resume_stored("1", "resumable", 1)
        expected = self.results()
        first, second = self.resume_stored("1", "resumable", 0.75, 1)
        self.assertIn('coupling.exchange = "flux"; flow.equations = "navier-stokes"', first)
        self.assertNotIn("an earlier release", second)
        self.assertEqual(self.results(), expected)

    def test_a_history_of_other_columns_is_refused(self):
        self.call(*self.command("--set", "time.end=0.1"))
        history = self.out / "history.csv"
        history.write_text(history.read_text().replace("mass.A", "mass.Z"))
        self.assertIn("heading has changed", self.call(*self.command("--resume"), status=2).stderr)

    def test_another_case_or_a_damaged_checkpoint_is_refused(self):
        self.call(*self.command("--set", "time.end=0.1"))
        before = self.results()
        done = self.call(*self.command("--resume", "--set", "constants.D=0.03"), status=2)
        self.assertIn('species.A.diffusivity was "0.02", and is now "0.03"', done.stderr)
        checkpoint = self.out / "checkpoint.bin"
        checkpoint.write_bytes(checkpoint.read_bytes()[:-9])
        self.assertIn("damaged", self.call(*self.command("--resume"), status=2).stderr)
        self.assertEqual(self.results(), before)

    def test_a_full_disk_leaves_the_earlier_results_whole(self):
        expected = self.unbroken()
        self.call(*self.command("--set", "time.end=0.5"))
        size = (self.out / "checkpoint.bin").stat().st_size

        def fill():
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        done = self.call(*self.command("--resume"), status=1, preexec_fn=fill)
        self.assertIn("cannot write", done.stderr)
        self.assertEqual(list(self.out.rglob("*.partial")), [])
        self.call(*self.command("--resume"))
        self.assertEqual(self.results(), expected)

    def test_a_value_that_is_not_finite_keeps_the_last_good_checkpoint(self):
        broken = ["--set", "species.A.source=t > 0.62 ? log(-1) : 0"]
        self.assertIn('subdomain "pores"', self.call(*self.command(*broken), status=1).stderr)
        self.call(*self.command("--resume", *broken, "--set", "time.end=0.6"))
        self.assertEqual(len(self.history()), 12)

    def test_files_of_others_are_left_alone(self):
        (self.out / "fields").mkdir(parents=True)
        mine = [self.out / "notes.txt", self.out / "fields/mine.vtu", self.out / "history.csv"]
        for path in mine:
            path.write_text("mine")
        short = self.command("--set", "time.end=0.05")
        self.assertIn(
            "history.csv that poreweave did not write", self.call(*short, status=2).stderr
        )
        self.assertEqual(mine[2].read_text(), "mine")
        mine.pop().unlink()
        self.call(*short)
        self.call(*short)
        self.assertEqual([path.read_text() for path in mine], ["mine", "mine"])

    def test_a_long_unfinished_run_is_not_started_over_by_mistake(self):
        short = self.command("--set", "time.end=0.05")
        self.call(*short)
        (self.out / "summary.json").write_text('{"status": "running", "wall_seconds": 9000}')
        self.assertIn("--overwrite", self.call(*short, status=2).stderr)
        self.call(*short, "--overwrite")

    @large_test
    def test_the_report_is_one_file_in_which_text_stays_text(self):
        title = "</script><img src=//x> /*script*/"
        self.call(*self.command("--set", f"title={title}", "--set", "time.end=1"))
        page = (self.out / "report.html").read_text()
        self.assertNotRegex(page, r"<img|<link[^>]*http|<script[^>]*src")
        data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
        self.assertEqual(
            (data["summary"]["title"], data["times"]), (title, [0, 0.25, 0.5, 0.75, 1])
        )


main()
