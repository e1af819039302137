"""Checks the workflow with actionlint, and our flags for NVIDIA's tools against their help.

It needs no GPU. conda-forge has the programs, as actionlint, cuda-sanitizer-api and nsight-compute;
the last holds an nsys in its folder `host/target-linux-x64`.
"""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FILES = (
    "docs/gpu.md",
    ".github/workflows/ci.yml",
    "tests/gpu/CMakeLists.txt",
    "tools/package/gpu-check",
)
COMMAND = re.compile(
    r"\b(ncu|nsys profile|compute-sanitizer|COMPUTE_SANITIZER\})"
    r"((?:\s+--\S+(?: (?!--|\S*poreweave)\S+)?)+)"
)


def printed(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def is_known(tool: str, flag: str, value: str) -> bool:
    """The flag has an entry, and that names each word of the value."""
    entries = re.split(r"\n\s{1,8}(?=-{1,2}[a-z])", printed(*tool.split(), "--help"))
    entry = next((each for each in entries if re.match(rf"(-\w\W+)?{flag}[ =\n]", each)), None)
    if entry is None:
        return False
    if flag == "--set":
        entry = printed(tool, "--list-sets")
    words = value.split(":")[0].split(",") if flag != "--output" else []
    return all(word in entry for word in words if word.isalpha())


def main() -> int:
    sound = subprocess.run(["actionlint"], cwd=ROOT, check=False).returncode == 0
    print(f"actionlint: {'clean' if sound else 'FAILED'}")
    for name in FILES:
        text = (ROOT / name).read_text().replace("\\\n", " ")
        for program, options in COMMAND.findall(text):
            tool = program.replace("COMPUTE_SANITIZER}", "compute-sanitizer")
            for flag, value in re.findall(r"(--[a-z-]+)(?:[ =](?!--)(\S+))?", options):
                known = is_known(tool, flag, value)
                print(f"{name}: {tool} {flag} {value}: {'known' if known else 'UNKNOWN'}")
                sound = sound and known
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main())
