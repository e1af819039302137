"""Times a program and finds its peak memory, for the benchmarks."""

import argparse
import json
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
POREWEAVE = Path(os.environ.get("POREWEAVE_BIN", ROOT / "build/bin")) / "poreweave"


def measure(command, folder, threads):
    """Seconds, bytes and what it printed. getrusage would count this process's own memory too."""
    counts = {"OMP_NUM_THREADS": str(threads), "OPENBLAS_NUM_THREADS": str(threads)}
    log = Path(folder, "printed.txt")
    peak = 0
    with log.open("w") as printed:
        start = time.perf_counter()
        program = subprocess.Popen(
            command, cwd=folder, env=os.environ | counts, stdout=printed, stderr=printed
        )
        while program.poll() is None:
            if found := re.search(
                r"VmHWM:\s*(\d+)", Path(f"/proc/{program.pid}/status").read_text()
            ):
                peak = 1024 * int(found[1])
            time.sleep(0.005)
    if program.returncode != 0:
        raise RuntimeError(log.read_text()[-2000:])
    return time.perf_counter() - start, peak, log.read_text()


def processor_seconds(*arguments):
    """Of poreweave on one thread with no cache, and what it printed."""
    command = [POREWEAVE, *arguments, "--device=cpu", "--threads=1"]
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"POREWEAVE_CACHE": ""}
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        printed = log.read()
    if status != 0:
        raise SystemExit(printed)
    return usage.ru_utime + usage.ru_stime, printed


def machine():
    """The processor, the threads, the vectors and the memory bandwidth, to print beside times."""
    command = [POREWEAVE, "bench", "--json", "--device=cpu", "--only=flow"]
    report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    processor = report.get("processor", "unnamed")  # earlier builds do not give it
    return f"{processor}; {report['description']}; {report['bandwidth_gb_per_s']:.0f} GB/s"


def run_parts(description, *parts):
    """A benchmark's command line: calls each part with the scan, or the one that --only names."""
    named = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("scan", type=Path)
    parser.add_argument("--only", choices=named)
    options = parser.parse_args()
    print(machine(), flush=True)
    for part in [named[options.only]] if options.only else parts:
        part(options.scan.resolve())
