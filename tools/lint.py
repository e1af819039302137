"""Checks formatting and the direction of includes, and runs the linters."""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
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
SCRIPTS = ("dev", ".ci/run", "tests/gpu/on_device.sh")
GCC_ONLY = ("-fvect-cost-model", "-fno-tree-")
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


def includes_run_one_way() -> bool:
    sound = True
    for path in cpp_sources():
        folder = path.relative_to(ROOT).parts[0]
        for first in re.findall(r'^#\s*include "([^/"]+)/', path.read_text(), re.MULTILINE):
            if not may_include(folder, "include" if first == "poreweave" else first):
                print(f"{path}: {folder}/ may not include {first}/")
                sound = False
    return sound


def files_in(source: Path) -> list[Path]:
    """Itself, or those that a batch of a unity build includes."""
    if not source.name.startswith("unity_"):
        return [source]
    return [Path(name) for name in re.findall(r'#include "(.*)"', source.read_text())]


def compile_flags(build: Path) -> dict[Path, list[str]]:
    """One way to compile each file. A .cu file is read as the tests' stand-in builds it."""
    flags = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        # Without the precompiled headers, so that a file must include what it needs.
        words = shlex.split(re.sub(r" -Winvalid-pch -include \S*", "", entry["command"]))
        if Path(words[0]).name != "nvcc" and "cmake_pch" not in entry["file"]:
            for path in files_in(Path(entry["file"])):
                flags[path] = words[: words.index("-o")]
    return flags


def tidy(path: Path, flags: list[str], setup: bytes) -> bool:
    """Skips a file if the same text, with all that it includes, has passed before."""
    listing = subprocess.run([*flags, "-M", path], capture_output=True, text=True, check=False)
    digest = hashlib.sha256(setup + " ".join(flags).replace(str(ROOT), "").encode())
    for included in shlex.split(listing.stdout.replace("\\\n", " "))[1:]:
        digest.update(Path(included).read_bytes())
    stamp = PASSED / digest.hexdigest()
    if listing.returncode == 0 and stamp.exists():
        return True
    extra = ["-Wno-error", "-Wno-unknown-warning-option", f"-idirafter{ROOT}/tools/clang"]
    known = [flag for flag in flags[1:] if not flag.startswith(GCC_ONLY)]
    command = ["clang-tidy", "--quiet", str(path), "--", *known, *extra]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode == 0:
        stamp.touch()
    else:
        print(result.stdout or result.stderr, flush=True)
    return result.returncode == 0


def all_tidy(build: Path) -> bool:
    PASSED.mkdir(parents=True, exist_ok=True)
    settings = [ROOT / ".clang-tidy", ROOT / "tests/.clang-tidy", ROOT / "tools/requirements.txt"]
    setup = b"".join(path.read_bytes() for path in settings)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return all(
            list(pool.map(lambda job: tidy(job[0], job[1], setup), compile_flags(build).items()))
        )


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
        "shellcheck": succeeds("shellcheck", *SCRIPTS),
        "ruff": succeeds("ruff", "check", "--quiet", *python),
        "ruff format": succeeds("ruff", "format", "--quiet", "--check", *python),
        "mypy": succeeds("mypy", "--no-error-summary", "tools", "python/poreweave", "cases/python"),
        "clang-tidy": all_tidy(options.build),
    }
    for name, verdict in verdicts.items():
        print(f"{name}: {'clean' if verdict else 'FAILED'}")
    return 0 if all(verdicts.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
