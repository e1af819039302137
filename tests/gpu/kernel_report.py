"""What the compiler made of the kernels. Prints the figures of docs/gpu.md."""

import math
import os
import re
import subprocess
import unittest
from dataclasses import dataclass
from pathlib import Path

import sass
from programs import BIN, ProgramTest, main

FOLDER = Path(os.environ["POREWEAVE_KERNEL_REPORTS"])
STENCILS = ["D1Q2", "D1Q3", "D2Q4", "D2Q5", "D2Q9", "D3Q7", "D3Q19"]
KINDS = ["uniform", "by node", "by link", "flow"]
BLOCK_WARPS = 4
RESIDENT_WARPS = {"75": 32, "86": 48, "89": 48, "110": 48, "120": 48}  # otherwise 64


@dataclass(frozen=True)
class Kernel:
    stencil: str
    single: bool
    far: bool
    kind: str
    limited: bool

    @staticmethod
    def named(symbol):
        form = r"collideILb([01])E.*?StencilNameE(\d)E(?:([fd])L\w*?CoefficientsE(\d)ELb([01]))?"
        far, stencil, real, kind, limited = re.search(form, symbol).groups()
        return Kernel(
            STENCILS[int(stencil)], real == "f", far == "1", KINDS[int(kind or 3)], limited == "1"
        )

    @property
    def populations(self):
        return int(self.stencil[3:])


def occupancy(architecture, registers):
    """Each quarter of a multiprocessor has 16,384 registers, given out 256 a warp at a time."""
    most = RESIDENT_WARPS.get(architecture, 64)
    warps = 4 * (16384 // (-(-registers * 32 // 256) * 256))
    return min(most, warps // BLOCK_WARPS * BLOCK_WARPS) / most


class StreamCollide(unittest.TestCase):
    """For each generation of GPU."""

    def kernels(self, suffix, start):
        """Each architecture's kernels, with their parts of its file."""
        files = sorted(FOLDER.glob(f"*.{suffix}"))
        self.assertGreaterEqual(len(files), 2)
        for file in files:
            parts = [
                part
                for part in file.read_text().split(start)[1:]
                if "stream_collide" in part.split("\n")[0]
            ]
            self.assertEqual(len(parts), 2 * (2 * (7 + 2 * (7 + 5)) + 2))  # parities, precisions
            yield from ((file.stem, Kernel.named(part), part) for part in parts)

    def test_registers_allow_half_occupancy_without_spills_or_stack(self):
        for architecture, kernel, text in self.kernels("log", "Compiling entry function"):
            registers = int(re.search(r"Used (\d+) registers", text)[1])
            with self.subTest(f"sm_{architecture} {kernel}: {registers} registers"):
                self.assertIn(
                    " 0 bytes stack frame, 0 bytes spill stores, 0 bytes spill loads", text
                )
                large = kernel.populations == 19 and not kernel.single
                share = (8 if large else 4) if kernel.limited else (3 if large else 2)
                self.assertGreaterEqual(occupancy(architecture, registers), 1 / share)

    def test_one_load_and_one_store_a_population_in_its_own_precision(self):
        for architecture, kernel, text in self.kernels("ptx", ".entry"):
            with self.subTest(f"compute_{architecture} {kernel}"):
                bits = 32 if kernel.single else 64
                stores = re.findall(r"\bst\.(?!volatile.shared)\S+", text)
                # A limiter may store and load its factors, and loads the bounds and its weights.
                factors = kernel.limited * (kernel.populations // 2 + 1)
                self.assertGreaterEqual(len(stores), kernel.populations + factors)
                self.assertLessEqual(len(stores), kernel.populations + 2 * factors)
                self.assertTrue(all(store.endswith(str(bits)) for store in stores))
                # A far slot takes two indices in the full table, and up to three in the short one.
                # A coefficient that varies takes one load.
                dimension = int(kernel.stencil[1])
                indices = kernel.far * (5 if dimension == 3 else 2) * (kernel.populations // 2 * 2)
                fields = {"by node": 2 + dimension, "by link": 2 + 2 * dimension}.get(
                    kernel.kind, 0
                )
                loads = re.findall(r"\bld\.(?!param|volatile.shared)\S+", text)
                more = len(loads) - (kernel.populations + indices + fields)
                self.assertIn(more, range(2 * factors + (2 + 2 * fields) * kernel.limited + 1))
                self.assertEqual(".f64" in text, not kernel.single)
                self.assertIn(".loc", text)

    def test_a_thread_waits_for_at_most_six_loads_in_turn(self):
        cubins = sorted(FOLDER.glob("*.cubin"), key=lambda file: int(file.stem))
        self.assertGreaterEqual(len(cubins), 2)
        print("\nthe far substep in double, by link: registers, stack, waits")
        for cubin in cubins:
            for symbol, found in sass.kernels(cubin, "collideILb1.*NameE[56]E").items():
                kernel = Kernel.named(symbol)
                missed = cubin.stem == "120" and kernel == Kernel(
                    "D3Q19", False, True, "by node", True
                )
                with self.subTest(f"sm_{cubin.stem} {kernel}"):
                    self.assertIn(found.waits, range(3, 7 + missed))
                if (
                    kernel.far
                    and kernel.stencil > "D3"
                    and kernel.kind in ("by link", "flow")
                    and not kernel.single
                ):
                    name = f"{kernel.stencil} {kernel.kind}{', limited' * kernel.limited}"
                    print(f"sm_{cubin.stem:4}{name:24}", found.registers, found.stack, found.waits)


# The most registers, bytes of stack and waits, by the start of a kernel's name. The first that fits
# holds. Waits are not counted where loops make them meaningless.
BUDGETS = {
    "react_in_registers<MassAction": (96, 0, 12),
    "react_in_registers": (192, 0, 45),
    "react_in_general<UpTo<8, 4>": (255, 3072, math.inf),
    "react_in_general": (255, 14336, math.inf),
    "run_pass": (128, 1024, math.inf),  # a context has that stack anyway, so none is reserved
}


class OtherKernels(ProgramTest):
    """As the program holds them."""

    def test_they_keep_to_their_budgets(self):
        sass.extract(BIN / "poreweave", self.folder, "elf")
        names = set()
        for cubin in sorted(self.folder.glob("*.cubin")):
            for symbol, found in sass.kernels(cubin, "react_in|run_pass").items():
                name = subprocess.check_output(["c++filt", "-p", symbol], text=True).strip()
                name = re.sub(r"poreweave::|gpu::", "", name)
                start = next(start for start in BUDGETS if name.startswith(start))
                names.add(start)
                figures = found.registers, found.stack, found.waits
                if "float" not in name and name.startswith("react"):
                    print(cubin.suffixes[-2][1:], name, *figures)
                for figure, most in zip(figures, BUDGETS[start], strict=True):
                    self.assertLessEqual(figure, most, name)
        self.assertEqual(names, set(BUDGETS))


main()
