"""What a profiler is told. CTest names the recorder in NVTX_INJECTION64_PATH."""

from programs import EXAMPLES, ProgramTest, main


class Ranges(ProgramTest):
    def test_ranges_name_each_phase_and_meshes_solve_before_the_lattice_is_awaited(self):
        settings = [
            "--set",
            "time.end=3500",
            "--set",
            "coupling.schedule=concurrent",
            "--set",
            "output.fields=false",
        ]
        lines = self.call("run", EXAMPLES / "column.toml", *settings).stdout.splitlines()
        names = [line.removeprefix("push ") for line in lines if line != "pop"]
        self.assertEqual(2 * len(names), len(lines))
        self.assertLessEqual({"step", "outlet: build", "outlet: save", "accelerate"}, set(names))
        iteration = names[names.index("sub-iteration 2") + 1 :]
        self.assertEqual(
            iteration[:5],
            [
                "outlet: rewind",
                "outlet: advance",
                "inlet: rewind",
                "inlet: advance",
                "outlet: wait",
            ],
        )


main()
