"""One archive of the programs, which runs wherever it is unpacked."""

import json
import os
import re
import shlex
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

from libraries import make_self_contained
from toolchain import HERE, ROOT, Toolchain, printed, run

DATA = Path(os.environ.get("POREWEAVE_DATA", ROOT.parent / "shared"))
# What the GPU's suites and gpu-check read of it, and its credits.
WANTED_DATA = ["cases", "data/README.md", "data/licences", "data/meshes"]
WANTED_DATA += ["data/reference/groundwater", "data/images/berea_128.raw", "data/images/ketton.zip"]
LEFT_OUT = shutil.ignore_patterns("__pycache__", "*_out", "CMakeLists.txt")


def copy(source: Path, target: Path) -> None:
    """A file or a folder, which its owner may then change."""
    if source.is_dir():
        names = [path.name for path in source.iterdir()]
        for name in set(names) - LEFT_OUT(source, names):
            copy(source / name, target / name)
    else:
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
        target.chmod(source.stat().st_mode | 0o200)


def build_programs(toolchain: Toolchain, with_tests: bool) -> Path:
    build = toolchain.folder / "bundle"
    settings = toolchain.settings() | {"POREWEAVE_PYTHON": "OFF"}
    settings["POREWEAVE_TESTS"] = "ON" if with_tests else "OFF"
    options = [f"-D{name}={value}" for name, value in settings.items()]
    generations = os.environ.get("CUDAARCHS")
    options += [f"-DCMAKE_CUDA_ARCHITECTURES={generations}" if generations else "-U*_ARCHITECTURES"]
    run("cmake", "-S", ROOT, "-B", build, "-G", "Ninja", *options)
    studies = [f"case_{name}" for name in cached(build, "POREWEAVE_STUDIES").split(";")]
    tests = ["unit_tests", "poreweave_standin"] if with_tests else []
    run("cmake", "--build", build, "--target", "poreweave", *studies, *tests)
    return build


def cached(build: Path, name: str) -> str:
    return str(re.findall(rf"^{name}:\w+=(.*)", (build / "CMakeCache.txt").read_text(), re.M)[0])


def gpu_suites(build: Path) -> str:
    """A line for each of CTest's: its name, and a command in terms of gpu-check's variables."""
    listing = printed("ctest", "--test-dir", build, "--show-only=json-v1", "-R", "(^|/)gpu/")
    places = {build / "bin/standin": "$bin", build / "bin": "$bin", ROOT: "$here"}

    def relocated(word: str) -> str:
        for folder, variable in places.items():
            if Path(word).is_relative_to(folder):
                return f'"{variable}"/{shlex.quote(str(Path(word).relative_to(folder)))}'
        return shlex.quote(Path(word).name if Path(word).is_absolute() else word)

    lines = []
    for test in json.loads(listing)["tests"]:
        words = test["command"]
        if words[0].endswith("on_device.sh"):  # which skips where there is no GPU
            words = words[3:]
        lines.append(" ".join([test["name"], *map(relocated, words)]) + "\n")
    return "".join(lines)


def add_scans(prefix: Path) -> None:
    if not (DATA / "data").is_dir() and "POREWEAVE_DATA" not in os.environ:
        print(f"dev: no scans in {DATA}, so the tests take generated rock", file=sys.stderr)
        return
    for name in WANTED_DATA:
        copy(DATA / name, prefix / "scans" / name)
    for name in "berea", "ketton":  # a GPU's host may have no unzip
        with zipfile.ZipFile(DATA / f"data/images/{name}.zip") as archive:
            archive.extract(f"{name}.tif", prefix / "scans")


def add_tests(prefix: Path, build: Path, toolchain: Toolchain) -> None:
    copy(HERE / "gpu-check", prefix / "gpu-check")
    for name in "bin/unit_tests", "lib/libporeweave_standin.so":
        copy(build / name, prefix / name)
    for name in "app", "cases", "data", "support", "gpu/on_standin.sh", "gpu/preloaded.sh":
        copy(ROOT / "tests" / name, prefix / "tests" / name)
    (prefix / "tests/gpu/suites").write_text(gpu_suites(build))
    (prefix / "cases").symlink_to("share/poreweave")  # where the tests look for these two
    (prefix / "docs").symlink_to("share/doc/poreweave/docs")
    programs = list((prefix / "bin").iterdir())
    for replacement in "standin", "rebuilt":
        (prefix / "bin" / replacement).mkdir()
        for program in programs:
            link = prefix / "bin" / replacement / program.name
            link.symlink_to("../../tests/gpu/preloaded.sh")
    # All that gpu/ includes.
    copy(ROOT / "gpu", prefix / "source/gpu")
    for header in *ROOT.glob("core/**/*.hpp"), *ROOT.glob("numerics/**/*.hpp"):
        copy(header, prefix / "source" / header.relative_to(ROOT))
    copy(toolchain.prefix / "include/fmt", prefix / "source/fmt")
    add_scans(prefix)


def make_bundle(toolchain: Toolchain, dist: Path, with_tests: bool) -> Path:
    build = build_programs(toolchain, with_tests)
    words = ["poreweave", cached(build, "CMAKE_PROJECT_VERSION"), "linux-x86_64"]
    words += [f"sm{number}" for number in re.findall(r"\d+", os.environ.get("CUDAARCHS", ""))]
    name = "-".join(words + ["tests"] * with_tests)
    with tempfile.TemporaryDirectory(dir=dist) as stage:
        prefix = Path(stage, name)
        run("cmake", "--install", build, "--prefix", prefix)
        if with_tests:
            add_tests(prefix, build, toolchain)
        make_self_contained(prefix, toolchain, compiled_in=("catch2",) if with_tests else ())
        draft = Path(stage, f"{name}.tar.xz")
        anonymous = ["--sort=name", "--owner=0", "--group=0", "--numeric-owner"]
        run("tar", "-cf", draft, "-I", "xz -T0 -7", *anonymous, "-C", stage, name)
        return draft.replace(dist / draft.name)
