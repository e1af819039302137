"""A wheel that needs no library of the system but glibc."""

import os
import shutil
import sys
import sysconfig
import tempfile
from pathlib import Path

from libraries import NOTICES, make_self_contained
from toolchain import GLIBC, ROOT, Toolchain, create_environment, run

PLATFORM = "manylinux_{}_{}_x86_64".format(*GLIBC)


def python_of(version: str, toolchain: Toolchain) -> Path:
    """conda-forge's, since a system's own headers of Python include those of its glibc."""
    prefix = toolchain.folder / f"python{version}"
    if not (prefix / "bin/pip").exists():
        create_environment(prefix, f"python={version}", "pip")
    return prefix / "bin/python"


def make_wheel(toolchain: Toolchain, dist: Path, version: str) -> Path:
    os.environ.pop("CUDAARCHS", None)  # a wheel's name could not say that it has fewer generations
    options = [f"-Ccmake.define.{name}={value}" for name, value in toolchain.settings().items()]
    options += [f"-Cbuild-dir={toolchain.folder}/wheel{version}", "-Cinstall.strip=false"]
    wheel = [sys.executable, "-m", "wheel"]
    with tempfile.TemporaryDirectory(dir=dist) as name:
        stage = Path(name)
        pip = [str(python_of(version, toolchain)), "-m", "pip"]
        run(*pip, "wheel", "--verbose", "--no-deps", *options, "--wheel-dir", stage, ROOT)
        plain = next(stage.glob("*.whl"))
        run(*wheel, "unpack", "--dest", stage, plain)
        plain.unlink()
        unpacked = next(stage.iterdir())
        make_self_contained(unpacked / "poreweave", toolchain, tag="-poreweave")
        nanobind = next(Path(sysconfig.get_path("purelib")).glob("nanobind-*/**/LICENSE"))
        shutil.copy(nanobind, unpacked / "poreweave" / NOTICES / "nanobind")
        run(*wheel, "pack", "--dest-dir", stage, unpacked)
        run(*wheel, "tags", "--remove", "--platform-tag", PLATFORM, next(stage.glob("*.whl")))
        made = next(stage.glob("*.whl"))
        return Path(shutil.move(made, dist / made.name))
