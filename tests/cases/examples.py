import math

from programs import EXAMPLES, SMALL, ProgramTest, large_test, main


class Examples(ProgramTest):
    def test_every_example_has_a_test(self):
        for case in EXAMPLES.glob("*.toml"):
            self.assertTrue(hasattr(self, f"test_{case.stem}"), case)

    def test_column(self):
        summary = self.run_case(EXAMPLES / "column.toml")
        for subdomain in summary["subdomains"].values():
            self.assertLess(subdomain["max_error"]["bromide"], 1e-4)

    @large_test
    def test_grain_pack(self):
        summary = self.run_case(EXAMPLES / "grain_pack.toml", "time.end=300")
        tracer = summary["species"]["tracer"]
        self.assertLess(tracer["mass_balance_error"], 1e-12)
        # So early, the reservoir takes up nearly what a half-space would.
        self.assert_near(tracer["mass"], 1e-3 * math.sqrt(4 * 1e-9 * 300 / math.pi), 0.03)

    def test_window(self):
        summary = self.run_case(EXAMPLES / "window.toml", f"time.end={3 if SMALL else 30}")
        self.assertGreater(summary["species"]["C"]["mass"], 0)
        for species in summary["species"].values():
            self.assertLess(species["mass_balance_error"], 1e-10)
            self.assertGreater(species["run_min"], -1e-6)
            self.assertLess(species["run_max"], 1 + 1e-6)
        self.assertLessEqual(summary["coupling"]["mean_passes"], 1.2)
        rates = [summary["boundaries"][side]["fluid_rate"] for side in ("xmin", "xmax")]
        self.assert_near(-rates[0], rates[1], 1e-8)

    @large_test
    def test_dissolving_grain(self):
        case = EXAMPLES / "dissolving_grain.toml"
        settings = ["subdomain.channel.spacing=mm/96", "constants.haste=1000"]
        summary = self.run_case(case, *settings)
        rows = self.history()
        lost = rows[0]["solid_volume.channel"] - rows[-1]["solid_volume.channel"]
        self.assert_near(lost, (0.030719 - 0.008984) * 1e-6, 0.1)  # from 67.5 s on
        made = -rows[0]["outward_total.xmin.H"] - rows[0]["outward_total.xmax.H"]
        self.assert_near(lost, -3.69e-5 * (summary["species"]["H"]["produced"] + made), 1e-4)
        self.assertGreater(rows[-1]["permeability.channel"], rows[0]["permeability.channel"])

    def test_plume(self):
        summary = self.run_case(EXAMPLES / "plume.toml")
        nitrate = summary["species"]["nitrate"]
        self.assert_near(nitrate["produced"], 0.3 * 8 * math.pi * 365, 1e-4)
        self.assertLess(nitrate["mass_balance_error"], 1e-12)
        peak = max(self.history(), key=lambda row: row["probe.well.nitrate"])
        self.assert_near(peak["time"] / 86400, 365 / 2 + 120 * 0.3 / 0.04, 0.03)


main()
