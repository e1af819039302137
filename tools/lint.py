"""Checks formatting and the direction of includes, and runs the linters."""

import argparse
import graphlib
import hashlib
import itertools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# From the bottom up. A folder includes itself, and those of lower layers.
LAYERS = (
    ("include",),
    ("core",),
    ("numerics",),
    ("cpu", "gpu", "coupling", "io"),
    ("simulation",),
    ("app", "cases", "python"),
    ("tests", "tools"),
)
HEIGHTS = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}
BACK_ENDS = ("cpu", "gpu")  # of the product, only simulation/ knows them
# These files may not include those headers, even through others. Kernels are slow to compile, and
# nearly all code includes the problem or the simulation. A solver sees only its own settings.
KEPT_APART = {
    "gpu/*.cu": ["core/problem/transport_problem.hpp"],
    "cpu/lbm/*kernels.cpp": ["core/problem/transport_problem.hpp"],
    **{
        f"{folder}/**/*.?pp": ["core/problem/problem.hpp", "core/run/state.hpp"]
        for folder in ("numerics", "cpu", "gpu", "coupling")
    },
    "simulation/**/*.hpp": [
        "numerics/chemistry/lanes.hpp",
        "numerics/lbm/collision.hpp",
        "numerics/lbm/populations.hpp",
        "numerics/stokes/passes.hpp",
    ],
}
SCRIPTS = ("dev", ".ci/run", "tools/package/gpu-check")
GCC_ONLY = ("-fvect-cost-model", "-fno-tree-")
# Several times as slow, but it also finds a file that leans on another's includes.
ONE_BY_ONE = "POREWEAVE_LONG_TESTS" in os.environ
TIDY_SETTINGS = (".clang-tidy", "tests/.clang-tidy")
PASSED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "poreweave-tidy"


def sources(*suffixes: str) -> list[Path]:
    return sorted(p for f in HEIGHTS for p in (ROOT / f).rglob("*") if p.suffix in suffixes)


def cpp_sources() -> list[Path]:
    return sources(".cpp", ".hpp", ".h", ".cu", ".cuh")


def succeeds(*command: str | Path) -> bool:
    return subprocess.run(command, cwd=ROOT, check=False).returncode == 0


def may_include(folder: str, included: str) -> bool:
    if included in BACK_ENDS and folder in ("app", "cases", "python"):
        return False
    return included == folder or HEIGHTS.get(included, len(LAYERS)) < HEIGHTS[folder]


def included_by(path: Path) -> list[str]:
    return re.findall(r'^#\s*include "([^"]+/[^"]+)"', path.read_text(), re.MULTILINE)


def includes_run_one_way() -> bool:
    sound = True
    for path in cpp_sources():
        folder = path.relative_to(ROOT).parts[0]
        for first in (name.split("/")[0] for name in included_by(path)):
            if not may_include(folder, "include" if first == "poreweave" else first):
                print(f"{path}: {folder}/ may not include {first}/")
                sound = False
    return sound


def folder_includes() -> dict[str, dict[str, str]]:
    """For each folder, the others that it includes, each with one include that shows it.

    Two files are compared where their paths part, so a folder counts with all that is below it.
    The files that lie directly in a folder count as one more, whose name ends in "*".
    """
    graph: dict[str, dict[str, str]] = {}
    for path in cpp_sources():
        name = str(path.relative_to(ROOT))
        for header in included_by(path):
            ours, theirs = (Path(each).parent.parts + ("*",) for each in (name, header))
            parting = [
                k for k, pair in enumerate(zip(ours, theirs, strict=False)) if len(set(pair)) > 1
            ]
            if parting and parting[0] > 0:
                source, target = ("/".join(parts[: parting[0] + 1]) for parts in (ours, theirs))
                graph.setdefault(source, {})[target] = f"{name} includes {header}"
    return graph


def folders_have_no_cycle() -> bool:
    graph = folder_includes()
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        print(f"these folders include each other: {', '.join(cycle[1:])}")
        for source, target in itertools.pairwise(cycle):
            print(f"  {graph[source][target]}")
        return False
    return True


def routes_from(path: Path) -> dict[str, str]:
    """Each of the project's headers that a file reaches, with a chain of includes to it."""
    first = str(path.relative_to(ROOT))
    routes = {first: first}
    pending = [first]
    for name in pending:
        for header in included_by(ROOT / name):
            if header not in routes and (ROOT / header).exists():
                routes[header] = f"{routes[name]} > {header}"
                pending.append(header)
    return routes


def kernels_stay_apart() -> bool:
    faults = []
    for pattern, forbidden in KEPT_APART.items():
        faults += [f"{name} is gone" for name in forbidden if not (ROOT / name).exists()]
        for routes in map(routes_from, ROOT.glob(pattern)):
            faults += [f"{routes[name]}: see KEPT_APART" for name in forbidden if name in routes]
    for fault in faults:
        print(fault)
    return not faults


def files_in(source: Path) -> list[Path]:
    """Itself, or those that a batch of a unity build includes."""
    if not source.name.startswith("unity_"):
        return [source]
    return [Path(name) for name in re.findall(r'#include "(.*)"', source.read_text())]


@dataclass
class Batch:
    """Files that the build compiles as one."""

    flags: list[str]
    paths: list[Path]


def batches(build: Path) -> list[Batch]:
    """Each file is in one. A .cu file is read as the tests' stand-in builds it."""
    found = []
    seen: set[Path] = set()
    for entry in reversed(json.loads((build / "compile_commands.json").read_text())):
        # Without the precompiled headers, so that a file must include what it needs.
        words = shlex.split(re.sub(r" -Winvalid-pch -include \S*", "", entry["command"]))
        if Path(words[0]).name != "nvcc" and "cmake_pch" not in entry["file"]:
            paths = [path for path in files_in(Path(entry["file"])) if path not in seen]
            seen.update(paths)
            groups = [[path] for path in paths] if ONE_BY_ONE else [paths]
            flags = [*words[: words.index("-o")], "-x", "c++"]
            found += [Batch(flags, group) for group in groups]
    return sorted(found, key=lambda batch: -len(batch.paths))


def stamp_of(path: Path, flags: list[str], setup: bytes) -> Path | None:
    """It exists if the same text, with all that it includes, has passed before."""
    listing = subprocess.run([*flags, "-M", path], capture_output=True, text=True, check=False)
    digest = hashlib.sha256(setup + " ".join(flags).replace(str(ROOT), "").encode())
    for included in shlex.split(listing.stdout.replace("\\\n", " "))[1:]:
        digest.update(Path(included).read_bytes())
    return PASSED / digest.hexdigest() if listing.returncode == 0 else None


def findings(path: Path, flags: list[str]) -> str:
    extra = ["-Wno-error", "-Wno-unknown-warning-option", f"-idirafter{ROOT}/tools/clang"]
    known = [flag for flag in flags[1:] if not flag.startswith(GCC_ONLY)]
    command = ["clang-tidy", "--quiet", str(path), "--", *known, *extra]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    return "" if result.returncode == 0 else result.stdout or result.stderr or f"{path}: failed"


def pass_together(paths: list[Path], flags: list[str]) -> bool:
    """Their headers are parsed once. They are joined, since some checks skip included files."""
    with tempfile.TemporaryDirectory() as folder:
        joined = Path(folder, paths[0].relative_to(ROOT))
        joined.parent.mkdir(parents=True)
        joined.write_bytes(b"".join(path.read_bytes() for path in paths))
        for name in TIDY_SETTINGS:
            if Path(folder, name).parent.exists():
                shutil.copy(ROOT / name, Path(folder, name))
        return not findings(joined, flags)


def tidy(batch: Batch, setup: bytes) -> bool:
    stamps = {path: stamp_of(path, batch.flags, setup) for path in batch.paths}
    changed = [path for path, stamp in stamps.items() if not (stamp and stamp.exists())]
    all_pass = len(changed) > 1 and pass_together(changed, batch.flags)
    sound = True
    for path in changed:
        if text := "" if all_pass else findings(path, batch.flags):
            print(text, flush=True)
            sound = False
        elif stamp := stamps[path]:
            stamp.touch()
    return sound


def all_tidy(build: Path) -> bool:
    PASSED.mkdir(parents=True, exist_ok=True)
    settings = [ROOT / name for name in (*TIDY_SETTINGS, "tools/requirements.txt")]
    setup = b"".join(path.read_bytes() for path in settings) + bytes([ONE_BY_ONE])
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return all(list(pool.map(lambda batch: tidy(batch, setup), batches(build))))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", nargs="?", type=Path, default=ROOT / "build")
    parser.add_argument("--format", action="store_true", help="rewrite files instead")
    options = parser.parse_args()
    python = sources(".py", ".pyi")
    if options.format:
        done = succeeds("clang-format", "-i", *cpp_sources())
        return 0 if succeeds("ruff", "format", "--quiet", *python) and done else 1
    verdicts = {
        "clang-format": succeeds("clang-format", "--dry-run", "--Werror", *cpp_sources()),
        "includes": includes_run_one_way(),
        "folders": folders_have_no_cycle(),
        "kernels apart": kernels_stay_apart(),
        "shellcheck": succeeds("shellcheck", *SCRIPTS, *sources(".sh")),
        "ruff": succeeds("ruff", "check", "--quiet", *python),
        "ruff format": succeeds("ruff", "format", "--quiet", "--check", *python),
        "mypy": succeeds("mypy", "--no-error-summary", "tools", "python", "cases/python"),
        "clang-tidy": all_tidy(options.build),
    }
    for name, verdict in verdicts.items():
        print(f"{name}: {'clean' if verdict else 'FAILED'}")
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
