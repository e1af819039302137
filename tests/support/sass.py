"""What the assembler made of a kernel: its registers, its stack, and the loads it waits for."""

import re
import subprocess
import sysconfig
from dataclasses import dataclass
from pathlib import Path

TOOLS = Path(sysconfig.get_path("purelib")) / "nvidia/cu13/bin"
LINE = re.compile(r"^(\.L_\w+):|/\*\w+\*/ +(@\S+ )?(\S[^;\n]*);.*\n\s*/\* 0x(\w+)", re.MULTILINE)
SCOREBOARDS = 6


@dataclass(frozen=True)
class Kernel:
    registers: int
    stack: int  # bytes a thread, with any spills
    waits: int  # see waits_in_turn


def printed(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=True, **options).stdout


def extract(program, folder, kind):
    """Puts the "ptx" or the "elf" files that a program holds into the folder."""
    printed(TOOLS / "cuobjdump", f"-x{kind}", "all", program, cwd=folder)


def waits_in_turn(code):
    """The most waits for global memory on any path, each for a load issued after the wait before.

    An instruction names the scoreboard that it sets in bits 110 to 112, and those that it waits on
    in bits 116 to 121 (Jia et al. 2018, arXiv:1804.06826). A loop counts once, and a call not.
    """
    state = [0] * (SCOREBOARDS + 1)  # the waits after which each is free, and then those so far
    ahead = {}
    most = 0
    for label, guard, text, upper in LINE.findall(code):
        if label:
            paths = [path for path in (state, *ahead.get(label, [])) if path]
            state = [max(each) for each in zip(*paths, strict=True)]
            continue
        if not state:
            continue
        sets, awaited = int(upper, 16) >> 46 & 7, int(upper, 16) >> 52
        state[-1] = max([state[-1], *(state[k] for k in range(SCOREBOARDS) if awaited >> k & 1)])
        most = max(most, state[-1])
        if re.match(r"LDG?[. ]", text) and sets < SCOREBOARDS:
            state[sets] = state[-1] + 1
        if text.startswith("BR"):
            for target in re.findall(r"\.L_\w+", text):
                ahead.setdefault(target, []).append(list(state))
        if not guard and re.match(r"EXIT|RET|BRA `", text):
            state = []
    return most


def usage(cubin, wanted):
    """By symbol, the registers and the stack of the kernels that the pattern finds."""
    form = r"Function (\S+):\s+REG:(\d+) STACK:(\d+)"
    rows = re.findall(form, printed(TOOLS / "cuobjdump", "-res-usage", cubin))
    return {symbol: (int(a), int(b)) for symbol, a, b in rows if re.search(wanted, symbol)}


def kernels(cubin, wanted=""):
    """The same with their waits, which take much longer to find."""
    used = usage(cubin, wanted)
    if not used:
        return {}
    table = re.findall(r"(\d+):.* FUNC .* (\S+)$", printed("readelf", "-sW", cubin), re.MULTILINE)
    numbers = ",".join(number for number, symbol in table if symbol in used)
    listing = printed(TOOLS / "nvdisasm", "-c", "-hex", "-ndf", "-fun", numbers, cubin)
    code = dict(part.split(":", 1) for part in listing.split("\n.text.")[1:])
    return {
        symbol: Kernel(*figures, waits_in_turn(code[symbol])) for symbol, figures in used.items()
    }
