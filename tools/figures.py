"""Remakes the manual's pictures in docs/images, from a build's own output.

    python tools/figures.py [studies] [groundwater] [regimes] [roofline] [report] [showcase]

The last two need chromium, and the showcase its results in berea_core_out.
overlap.svg is a drawing, and is its own source.
"""

import argparse
import base64
import csv
import json
import math
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("POREWEAVE_BIN", ROOT / "build/bin"))
IMAGES = ROOT / "docs/images"
STUDY_FIGURES = {
    "bimolecular": ("profiles", "bimolecular"),
    "calcite": ("CaCO3", "calcite"),
    "gaussian_hill": ("convergence", "hill"),
    "h_theorem": ("h_theorem", "h_theorem"),
    "homogeneous": ("front_3", "front"),
}
REGIMES = {"face": (0.001, 1e4), "wormhole": (15, 1), "uniform": (15, 1e-3)}


def studies(folder: Path) -> None:
    for study, (figure, name) in STUDY_FIGURES.items():
        subprocess.run([BIN / f"case_{study}", "--out", folder / study], check=True)
        shutil.copy(folder / study / f"{figure}.svg", IMAGES / f"{name}.svg")


def text(left: int, top: int, words: object, anchor: str = "middle") -> str:
    return f'<text x="{left}" y="{top}" text-anchor="{anchor}">{words}</text>'


def breakthrough(name: str, reference: dict[str, Any], folder: Path) -> list[str]:
    """An example's curves as lines, over the reference's as circles."""
    (unit, seconds), end = reference["time_unit"], reference["time"][-1]

    def place(time: float, value: float) -> tuple[int, int]:
        return round(60 + 400 * time / end), round(250 - 230 * value)

    parts = [text(260, 290, f"time ({unit})"), text(480, 25, "circles: MODFLOW 6", "start")]
    parts.append(f'<g transform="rotate(-90)">{text(-135, 20, "over the inlet value")}</g>')
    for share in 0, 0.2, 0.4, 0.6, 0.8, 1:
        left, top = place(share * end, share)
        parts.append(f'<path d="M60 {top}H460M{left} 20V250" stroke="#ddd"/>')
        parts += [text(54, top + 4, share, "end"), text(left, 268, round(share * end))]
    legend = zip(
        range(50, 300, 20), ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"], strict=False
    )
    for run in reference["runs"]:
        command: list[str | Path] = [
            BIN / "poreweave",
            "run",
            ROOT / f"cases/groundwater/{name}.toml",
            "--out",
            folder,
        ]
        subprocess.run([*command, *(f"--set={each}" for each in run["set"])], check=True)
        rows = list(csv.DictReader((folder / "history.csv").read_text().splitlines()))
        for column, values in run["curves"].items():
            top, colour = next(legend)
            points = [
                place(float(row["time"]) / seconds, float(row[column]) / reference["inlet"])
                for row in rows[:: len(rows) // 200]
            ]
            line = " ".join(f"{x},{y}" for x, y in points)
            parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}"/>')
            parts.append(f'<g fill="none" stroke="{colour}">')
            parts += [
                f'<circle cx="{x}" cy="{y}" r="2.5"/>'
                for x, y in map(place, reference["time"], values)
            ]
            label = (run["set"] or [column])[0].split(".")[-1]
            parts.append(f'</g><g fill="{colour}">{text(480, top, label, "start")}</g>')
    return parts


def groundwater(folder: Path) -> None:
    references = json.loads((ROOT / "tests/data/groundwater.json").read_text())["cases"]
    for name, reference in references.items():
        (IMAGES / f"{name}.svg").write_text(
            '<svg xmlns="http://www.w3.org/2000/svg" width="620" height="300"'
            ' font-family="sans-serif" font-size="12"><rect width="620" height="300" fill="white"/>'
            f"{''.join(breakthrough(name, reference, folder / name))}</svg>\n"
        )


def regimes(folder: Path) -> None:
    """The last frame of each: solid in grey, and acid from blue to yellow."""
    for name, (peclet, damkohler) in REGIMES.items():
        settings = [f"--set=constants.Pe={peclet}", f"--set=constants.Da={damkohler}"]
        case = ROOT / "cases/chemistry/wormhole.toml"
        subprocess.run([BIN / "poreweave", "run", case, "--out", folder, *settings], check=True)
        page = (folder / "report.html").read_text()
        data, _ = json.JSONDecoder().raw_decode(page, page.index('{"kind"'))
        picture, (columns, rows) = data["frames"][-1][0], data["views"][0]["pixels"]
        levels = np.frombuffer(base64.b64decode(picture["levels"]), "<u2").reshape(rows, columns)
        share = np.interp(levels, [0, 65533], [picture["least"] / 10, picture["greatest"] / 10])
        colours = np.array([30, 50, 120]) + share[..., None] * np.array([223, 181, -83])
        colours[levels == 65535] = 170, 166, 160
        Image.fromarray(colours[::-1].astype("u1")).save(IMAGES / f"{name}.png", optimize=True)


def roofline(_folder: Path) -> None:
    """Log-log, as rate against updates a kB: the memory limit is then a straight line."""
    done = subprocess.run(
        [BIN / "poreweave", "bench", "--json"], check=True, stdout=subprocess.PIPE
    )
    bench = json.loads(done.stdout)
    bandwidth = bench["bandwidth_gb_per_s"]
    rates = [row["mlups"] for row in bench["kernels"]]
    low, high = min(*rates, 2.5 * bandwidth) / 1.5, max(*rates, 25 * bandwidth) * 1.2

    def x(intensity: float) -> int:
        return round(70 + 540 * math.log10(intensity / 2.5))

    def y(rate: float) -> int:
        return round(345 - 300 * math.log(rate / low) / math.log(high / low))

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="640" height="400"'
        ' font-family="sans-serif" font-size="12"><rect width="640" height="400" fill="white"/>',
        text(70, 25, f"The kernels in open fluid. The line is {bandwidth:.0f} GB/s", "start"),
        text(340, 385, "updates for each kB that plain stepping moves"),
        f'<g transform="rotate(-90)">{text(-195, 20, "million updates a second")}</g>',
    ]
    for rate in (first * 10**power for power in range(6) for first in (1, 2, 5)):
        if low <= rate <= high:
            parts += [
                f'<path d="M70 {y(rate)}H610" stroke="#ddd"/>',
                text(62, y(rate), rate, "end"),
            ]
    for tick in (3, 5, 10, 20):
        parts += [f'<path d="M{x(tick)} 45V345" stroke="#ddd"/>', text(x(tick), 362, tick)]
    parts.append(f'<path d="M70 {y(2.5 * bandwidth)}L610 {y(25 * bandwidth)}" stroke="black"/>')
    for row in bench["kernels"]:
        left, top = x(row["limit_mlups"] / bandwidth), y(row["mlups"])
        flow = row["work"] == "flow"
        label = row["lattice"] + " flow" * flow + " single" * (row["precision"] == "single")
        parts.append(f'<circle cx="{left}" cy="{top}" r="5" fill="#0072b2"/>')
        parts.append(text(left + (9 if flow else -9), top + 4, label, "start" if flow else "end"))
    (IMAGES / "roofline.svg").write_text("\n".join([*parts, "</svg>\n"]))


def photograph(page: Path, name: str, height: int) -> None:
    browser = ["chromium", "--headless", "--hide-scrollbars", f"--window-size=1100,{height}"]
    browser += ["--no-sandbox"] if os.geteuid() == 0 else []  # it refuses root otherwise
    subprocess.run([*browser, f"--screenshot={IMAGES / name}", page.as_uri()], check=True)


def report(folder: Path) -> None:
    out = folder / "window"
    case = ROOT / "cases/examples/window.toml"
    subprocess.run([BIN / "poreweave", "run", case, "--out", out], check=True)
    photograph(out / "report.html", "report.png", 1000)


def showcase(folder: Path) -> None:
    """Its second species, as the report shows it at the end."""
    out = Path("berea_core_out").resolve()
    page = (out / "report.html").read_text()
    choose = "<script>c = document.querySelector('select'); c.selectedIndex = 1; c.onchange()"
    (folder / "page.html").write_text(f"{page}{choose}</script>")
    photograph(folder / "page.html", "showcase.png", 900)


def main() -> None:
    makers = {
        make.__name__: make for make in (studies, groundwater, regimes, roofline, report, showcase)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default all")
    names = parser.parse_args().names or list(makers)
    if unknown := set(names) - set(makers):
        parser.error(f"there is no {unknown.pop()}; choose from {', '.join(makers)}")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            makers[name](Path(folder))


if __name__ == "__main__":
    main()
