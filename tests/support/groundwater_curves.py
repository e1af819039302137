"""The examples in cases/groundwater, each with its curves beside MODFLOW 6's."""

import json

import numpy as np
from programs import ROOT

CASES = ROOT / "cases/groundwater"
REFERENCE = json.loads((ROOT / "tests/data/groundwater.json").read_text())
DAY = 86400


def runs_of(name):
    """For each run of an example: its `--set` values, and each curve's column of the history."""
    if name == "dual_porosity":
        rates = "1e-3", "1e-4"
        return [([f"constants.zeta={z} 1/d"], {z: "probe.middle.tracer"}) for z in rates]
    if name == "doublet":
        return [([], {"pumped": "concentration.pump.tracer"})]
    if name == "lognormal":
        return [([], {"outlet": "concentration.xmax.tracer"})]
    return [([], {curve: f"probe.middle.{curve}" for curve in REFERENCE[name] if curve != "time"})]


def curve_of(name, history, column):
    """In the reference's units. A flux-weighted value belongs to the middle of its step."""
    time = np.array([row["time"] for row in history])
    values = np.array([row[column] for row in history])
    if column.startswith("concentration."):
        time -= np.diff(time, prepend=0) / 2
    return (time, values / 0.05) if name == "isotherms" else (time / DAY, values)
