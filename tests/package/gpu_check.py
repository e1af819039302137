"""The script of a bundle with tests, round programs that only pass, fail or hang."""

import shutil

from programs import ROOT, ProgramTest, main

PROGRAM = """#!/bin/sh
echo "$1 has begun"
case $1 in
  selftest) echo half > "$3"; exit 1 ;;
  bench) exec sleep 60 ;;
esac
"""
SUITES = """gpu/sound "$bin"/poreweave sound
gpu/wrong "$bin"/poreweave selftest --out report
gpu/absent sh -c 'exit 77'
gpu/memcheck_sound "$bin"/poreweave checked
"""


class GpuCheck(ProgramTest):
    def check(self, *arguments, status):
        bundle = self.folder / "a bundle"
        for name, text in ("bin/poreweave", PROGRAM), ("tests/gpu/suites", SUITES):
            (bundle / name).parent.mkdir(parents=True, exist_ok=True)
            (bundle / name).write_text(text)
            (bundle / name).chmod(0o755)
        script = shutil.copy(ROOT / "tools/package/gpu-check", bundle)
        return self.call("--out", "out", *arguments, program=script, status=status)

    def test_each_step_keeps_its_results_when_another_fails(self):
        self.check("--seconds", "2", "selftest", "jobs", "suites", "sanitizer", status=1)
        self.assertRegex(
            (self.out / "status.txt").read_text(),
            "^selftest: FAILED in.*\njobs: FAILED: out of time.*\nsuites: FAILED in.*\n"
            "sanitizer: passed.*\n$",
        )
        self.assertEqual((self.out / "selftest.json").read_text(), "half\n")
        self.assertEqual((self.out / "jobs.json").read_text(), "bench has begun\n")
        log = (self.out / "suites.log").read_text()
        for line in "passed +gpu/sound", "FAILED +gpu/wrong.*\nselftest has", "skipped +gpu/absent":
            self.assertRegex(log, line)
        self.assertNotIn("memcheck", log)

    def test_a_step_without_its_scan_is_skipped(self):
        self.assertIn("jobs-ketton: skipped", self.check("jobs-ketton", status=0).stdout)

    def test_a_wrong_call_runs_nothing(self):
        for arguments in ["selftset"], ["--with", "rebuilt"], ["--seconds", "1m"], ["--seconds"]:
            self.assertIn(arguments[0], self.check(*arguments, status=2).stderr)
            self.assertFalse(self.out.exists())


main()
