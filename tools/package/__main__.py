"""`./dev bundle` and `./dev wheel`. docs/packages.md says what they make."""

import argparse
import platform
import re
import subprocess
import sys
from pathlib import Path

from bundle import make_bundle
from toolchain import ROOT, Toolchain
from wheels import make_wheel


def python_version(text: str) -> str:
    if not re.fullmatch(r"3\.[1-9]\d", text):
        raise argparse.ArgumentTypeError(f'"{text}" is not a version from 3.10 on, as 3.12')
    return text


def main() -> None:
    folder, phreeqc_source = map(Path, sys.argv[1:3])  # these two come from ./dev
    parser = argparse.ArgumentParser(prog="./dev")
    commands = parser.add_subparsers(dest="command", required=True)
    bundle = commands.add_parser("bundle", epilog="CUDAARCHS=90 keeps it to one generation of GPU.")
    bundle.add_argument("--tests", action="store_true", help="add the GPU's suites and gpu-check")
    own = "{}.{}".format(*sys.version_info)
    commands.add_parser("wheel").add_argument(
        "pythons", nargs="*", type=python_version, default=[own], help=f"by default {own}"
    )
    options = parser.parse_args(sys.argv[3:])
    if platform.machine() != "x86_64":
        sys.exit(f"dev: the toolchain is for x86_64, and this is {platform.machine()}")
    dist = ROOT / "dist"
    dist.mkdir(exist_ok=True)
    try:
        toolchain = Toolchain(folder.resolve(), phreeqc_source.resolve())
        if options.command == "bundle":
            made = [make_bundle(toolchain, dist, options.tests)]
        else:
            made = [make_wheel(toolchain, dist, version) for version in options.pythons]
    except subprocess.CalledProcessError as error:
        sys.exit(f"dev: {error.cmd[0]} failed, for the cause above")
    for file in made:
        print(f"{file}: {file.stat().st_size / 2**20:.1f} MiB")


main()
