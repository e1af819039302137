"""Columns through PhreeqcRM, against PHREEQC's own. Prints figures of docs/chemistry.md."""

import json
import os
import shutil

import numpy as np
from programs import BIN, LONG, ROOT, ProgramTest, long_test, main

CASES = ROOT / "cases/chemistry"
PHREEQC = json.loads((ROOT / "tests/data/phreeqc.json").read_text())


def with_lattice(length, spacing):
    """The settings that put a lattice in the middle of a column."""
    box = f"{{min=[{0.25 * length}], max=[{0.5 * length}]}}"
    return [f"subdomain.middle={{method='lbm', box={box}, spacing={spacing}}}"]


class Columns(ProgramTest):
    def compare(self, name, found, expected):
        errors = {
            key: np.abs(found[key] - expected[key]).mean() / max(expected[key]) for key in found
        }
        print(f"\n{name}:", ", ".join(f"{key} {100 * each:.2f}%" for key, each in errors.items()))
        self.assertLess(max(errors.values()), 0.03)
        for species in self.summary()["species"].values():
            self.assertLess(species["mass_balance_error"], 1e-9)

    def test_exchange(self):
        expected = PHREEQC["exchange"]
        for lattice in [with_lattice(0.08, 1e-3), []][: 2 if LONG else 1]:
            self.run_case(CASES / "exchange.toml", "output.fields=false", *lattice)
            rows = self.history()
            volumes = [row["time"] / 28800 for row in rows]
            found = {
                s: np.interp(
                    expected["pore_volumes"], volumes, [r[f"probe.outlet.{s}"] for r in rows]
                )
                for s in ["Na", "K", "Ca", "Cl"]
            }
            self.compare(f"exchange, {len(lattice)} lattice", found, expected)
            self.assert_near(rows[-1]["probe.outlet.m_CaX2(mol/kgw)"], 5.5e-4, 0.01)
            self.assertEqual(list(self.folder.iterdir()), [self.out])

    @long_test
    def test_dolomite(self):
        expected = PHREEQC["dolomite"]
        probes = ", ".join(f"p{k}=[{x}]" for k, x in enumerate(expected["x"]))
        for lattice in [with_lattice(0.5, 3.125e-3), []][: 2 if LONG else 1]:
            settings = ["output.fields=false", f"output.probes={{{probes}}}", *lattice]
            at = self.run_case(CASES / "dolomite.toml", *settings)["probes"].values()
            found = {key: np.array([each[key] for each in at]) for key in expected if key != "x"}
            self.compare(f"dolomite, {len(lattice)} lattice", found, expected)


class Input(ProgramTest):
    def case(self, text, initial):
        shutil.copy(CASES / "exchange.toml", self.folder)
        (self.folder / "exchange.pqi").write_text(text)
        settings = [f"phreeqc.initial={{{initial}}}", "subdomain.column.spacing=0.01"]
        settings += ["time={end=4000, step=1000}", "output.every=1000"]
        return ["run", "exchange.toml", "--out", self.out, *(f"--set={s}" for s in settings)]

    def test_its_database_is_found_through_a_link_to_the_library(self):
        link = self.folder / "libporeweave.so.1"
        link.symlink_to(next(BIN.parent.glob(f"lib*/**/{link.name}")))
        self.call("check", CASES / "exchange.toml", env=os.environ | {"LD_PRELOAD": str(link)})

    def test_kinetics_and_a_surface_in_part_of_a_column_resume(self):
        text = """
            SOLUTION 0-1
              Na 1
              Cl 1
              Zn 0.01
            SURFACE 1
              Hfo_wOH 1e-4 600 1
              -equilibrate 1
            RATES
            Salt
              -start
              10 SAVE 1e-4 * M * TIME
              -end
            KINETICS 1
            Salt
              -formula KCl
              -m0 1e-3
            TRANSPORT
              -cells 5
            END
        """
        command = self.case(text, "solution=1, surface=1, kinetics='x > 0.045 ? 1 : -1'")
        self.assertIn("exchange.pqi:18: TRANSPORT is ignored", self.call(*command).stderr)
        whole = self.summary()
        self.assert_near(whole["probes"]["outlet"]["Salt"], np.exp(-0.4), 1e-4)
        self.assert_near(whole["species"]["K"]["produced"], 0.035 * (1 - np.exp(-0.4)), 1e-4)
        self.assertIn(b'Name="pH"', next(self.out.glob("fields/*")).read_bytes())
        self.call(*command, "--set", "time.end=2000")
        self.call(*command, "--resume", "--threads", "2")
        for key, value in self.summary()["probes"]["outlet"].items():
            self.assertAlmostEqual(value, whole["probes"]["outlet"][key], delta=1e-8, msg=key)

    def test_errors_name_the_line_and_the_cell(self):
        water = "SOLUTION 0-1\n  Na 1\n"
        done = self.call(*self.case(water + "  -unknown 3\nEND\n", "solution=1"), status=2)
        self.assertIn("exchange.pqi:3: PHREEQC says", done.stderr)
        done = self.call(*self.case(water, "solution=1, exchange=7"), status=2)
        self.assertRegex(done.stderr, "phreeqc.initial.*EXCHANGE 7")
        done = self.call(*self.case(water + "  Xx 1\n", "solution=1"))
        self.assertRegex(done.stderr, "warning: exchange.pqi: PHREEQC warns: .*Xx")
        rates = "END\nRATES\nSalt\n-start\n10 IF TOTAL_TIME > 1500 THEN GOTO 99\n20 SAVE 0\n-end\n"
        text = water + rates + "END\nKINETICS 1\nSalt\n-formula NaCl\n"
        done = self.call(*self.case(text, "solution=1, kinetics='x > 0.045 ? 1 : -1'"), status=1)
        self.assertRegex(
            done.stderr,
            r"cell 5, at \(0.05.* t = 3000: exchange.pqi:7.*KINETICS 1 at exchange.pqi:11",
        )


main()
