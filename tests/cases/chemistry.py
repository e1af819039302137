"""The built-in chemistry against PHREEQC, and hard cases. Prints figures of docs/chemistry.md."""

import json

import numpy as np
from programs import ROOT, ProgramTest, long_test, main

BEAKER = ROOT / "cases/chemistry/calcite_beaker.toml"
PHREEQC = json.loads((ROOT / "tests/data/phreeqc.json").read_text())

LINE = """
time = { end = 2, step = 0.01 }
output.fields = false
subdomain.line = { method = "fem", box = { min = [0], max = [1] }, spacing = 0.01 }
"""

GRAINS = """
constants.v = 5e-6
time = { end = 6, step = 6 }
species.T.diffusivity = 1e-9
reaction = [{ equation = "T ->", on = "solid", rate = "1e-4*T", molar_volume = 0.1 }]
flow = { viscosity = 1e-3, density = 1000, tolerance = 1e-3 }
boundary.xmin = { type = "inflow", velocity = [1e-4, 0], value = 1 }
boundary.xmax = { type = "outflow", pressure = 0 }
subdomain.pores = { method = "lbm", image = { file = "rock.npy", pore = 0, voxel = "v" } }
"""


def discs(labels):
    """A row of discs in a channel, with those values."""
    y, x = np.indices((16, 12 * len(labels))) + 0.5
    inside = (x % 12 - 6) ** 2 + (y - 8) ** 2 < 22
    return (inside * np.repeat(labels, 12)).astype("u1")


class AgainstPhreeqc(ProgramTest):
    def beaker(self, log_pressure, more, *settings):
        """Its times, pH and calcium. With a pressure of CO2 it is open, and has no acid."""
        text = BEAKER.read_text() + more
        if log_pressure is not None:
            text += f"[[reaction]]\nequation = '<=> CO2'\nlog_k = {log_pressure - 1.468}\n"
            settings += ("constants.acid=0",)
        self.run_case(self.write_case(text), "output.fields=false", *settings)
        rows = self.history()
        calcium = [sum(row[f"probe.water.{s}"] for s in ["Ca", "CaCO3", "CaHCO3"]) for row in rows]
        return [row["time"] for row in rows], [row["probe.water.pH"] for row in rows], calcium

    def compare(self, name, found, expected):
        acidity = np.abs(np.subtract(found[0], expected["pH"])).max()
        calcium = np.abs(np.divide(found[1], expected["Ca"]) - 1).max()
        print(f"\n{name}: pH within {acidity:.4f}, calcium within {100 * calcium:.2f}%")
        self.assertLess(acidity, 0.02)
        self.assertLess(calcium, 0.03)

    def test_waters_at_equilibrium_with_calcite(self):
        calcite = "[[reaction]]\nequation = '<=> Ca + CO3'\nlog_k = -8.48\n"
        for name, log_pressure in [("air", -3.5), ("soil", -2), ("acid", None)]:
            _, *found = self.beaker(log_pressure, calcite, "time={end=1, step=1}")
            self.compare(name, found, PHREEQC["waters"][name])

    def test_kinetic_curves(self):
        for name, log_pressure in [("closed", None), ("open", -2)]:
            times = PHREEQC[name]["time"]
            # A series that jumps makes the run land on each of those times.
            marks = [[time, k] for k, time in enumerate([0, *times])]
            settings = [f"series.mark.points={marks}", "species.Cl.source=0*mark"]
            settings += [f"time={{end={times[-1]}, step={times[-1]}}}"]
            own, *found = self.beaker(log_pressure, "", *settings)
            np.testing.assert_allclose(own, times, rtol=1e-9)
            self.compare(name, found, PHREEQC[name])


class HardCases(ProgramTest):
    @long_test
    def test_laws_that_reach_zero_in_a_flow(self):
        case = self.write_case(LINE + "species.c.diffusivity = 0.02\nflow.velocity = [1]\n")
        ends = "boundary={xmin={type='inflow', value=1}, xmax={type='outflow'}}"
        # At zero order the steady mass is 1/4 - D + 2 D^2.
        for method, law in [("fem", "2*c/(c + 1e-9)"), ("lbm", "2"), ("fem", "4*sqrt(c)")]:
            reaction = f"reaction=[{{equation='c ->', rate='{law}'}}]"
            settings = [ends, reaction, f"subdomain.line.method={method}"]
            found = self.run_case(case, *settings)["species"]["c"]
            steady = self.run_case(case, *settings, "time.mode=steady")["species"]["c"]
            self.assert_near(found["mass"], steady["mass"], 0.003)
            if "sqrt" not in law:
                self.assert_near(found["mass"], 0.2308, 0.003)
            self.assertGreater(found["run_min"], -1e-6)

    def test_a_species_that_is_held_at_zero_has_a_sound_balance(self):
        species = "".join(f"species.{s} = {{diffusivity=0.1, initial='1 + x'}}\n" for s in "uvw")
        reactions = (
            "{equation='u + 2 v -> w', rate='instant'}, {equation='u + v <=> w', equilibrium=10}"
        )
        case = self.write_case(f"{LINE}{species}reaction = [{reactions}]")
        summary = self.run_case(case, "subdomain.line.method=lbm", "time.end=0.05")
        for found in summary["species"].values():
            self.assertLess(found["mass_balance_error"], 1e-8)

    def test_a_long_step_is_shortened_as_walls_move(self):
        np.save(self.folder / "rock.npy", discs([1, 1, 1]))
        case = self.write_case(GRAINS)
        long, short = (self.run_case(case, f"time.step={step}") for step in (6, 0.1))
        self.assertGreater(long["geometry_steps"], 10)
        for key in "porosity", "permeability":
            self.assert_near(
                long["subdomains"]["pores"][key], short["subdomains"]["pores"][key], 0.03
            )
        outlets = [each["boundaries"]["xmax"]["concentration"]["T"] for each in (long, short)]
        self.assertAlmostEqual(*outlets, delta=0.03)
        self.assertLess(long["species"]["T"]["mass_balance_error"], 1e-12)

    def test_each_mineral_has_its_own_law_and_a_resume_is_exact(self):
        labels = discs([1, 2, 3])
        labels[8:][labels[8:] == 1] = 2  # half of the first grain is inert
        np.save(self.folder / "rock.npy", labels)
        case = self.write_case(GRAINS)
        laws = [("calcite", "1e-4*T"), ("dolomite", "1e-6*T")]
        tables = [f"{{equation='T ->', on='{m}', rate='{r}', molar_volume=1e-4}}" for m, r in laws]
        settings = [f"reaction=[{', '.join(tables)}]", "output.every=1000"]
        settings += ["subdomain.pores.image.minerals={calcite=1, quartz=2, dolomite=3}"]
        settings += ["time={end=8000, mode='quasi-steady'}"]
        summary = self.run_case(case, *settings)
        self.assertEqual(summary["warnings"], [])
        found, rows = summary["subdomains"]["pores"], self.history()
        volumes = {name: volume / 25e-12 for name, volume in found["mineral_volumes"].items()}
        self.assertLess(abs(volumes["calcite"]), 1)
        self.assertTrue(0.9 < volumes["dolomite"] / (labels == 3).sum() < 0.97)
        inert = found["solid_volume"] / 25e-12 - sum(volumes.values())
        self.assertAlmostEqual(inert, (labels == 2).sum(), delta=1e-6)
        self.run_case(case, *settings, "time.end=3000")
        self.call("run", case, "--out", self.out, "--resume", *(f"--set={s}" for s in settings))
        self.assertEqual(self.history(), rows)


main()
