"""What the compiler made of the kernels. Prints the figures of docs/gpu.md."""

import functools
import math
import re
import subprocess
import tempfile
import unittest
from dataclasses import dataclass
from pathlib import Path

import sass
from programs import LIBRARY, LONG, main

FOLDER = tempfile.TemporaryDirectory()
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


@functools.cache
def held(kind):
    """The library's "elf" or "ptx" files, each with its generation of GPU."""
    folder = Path(FOLDER.name, kind)
    folder.mkdir()
    sass.extract(LIBRARY, folder, kind)
    return sorted((int(re.findall(r"sm_(\d+)", file.name)[-1]), file) for file in folder.iterdir())


class StreamCollide(unittest.TestCase):
    """For each generation of GPU that the library holds. The long tests' has all of them."""

    def kernels(self, kind, find):
        """Each generation's kernels, with what `find` gives for them by symbol."""
        generations = {generation for generation, _ in held(kind)}
        self.assertGreaterEqual(len(generations), 2 if LONG else 1)
        for wanted in sorted(generations):
            found = {}
            for generation, file in held(kind):
                found |= find(file) if generation == wanted else {}
            self.assertEqual(len(found), 2 * (2 * (7 + 2 * (7 + 5)) + 2))  # parities, precisions
            yield from ((str(wanted), Kernel.named(symbol), each) for symbol, each in found.items())

    def test_registers_allow_half_occupancy_without_spills_or_stack(self):
        usage = self.kernels("elf", lambda cubin: sass.usage(cubin, "stream_collide"))
        for architecture, kernel, (registers, stack) in usage:
            with self.subTest(f"sm_{architecture} {kernel}: {registers} registers"):
                self.assertEqual(stack, 0)  # spills would lie on it
                large = kernel.populations == 19 and not kernel.single
                share = (8 if large else 4) if kernel.limited else (3 if large else 2)
                self.assertGreaterEqual(occupancy(architecture, registers), 1 / share)

    def test_one_load_and_one_store_a_population_in_its_own_precision(self):
        def entries(file):
            parts = {part.split("(")[0]: part for part in file.read_text().split(".entry")[1:]}
            return {symbol: part for symbol, part in parts.items() if "stream_collide" in symbol}

        for architecture, kernel, text in self.kernels("ptx", entries):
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
        seen = set()
        print("\nthe far substep in double, by link: registers, stack, waits")
        for generation, cubin in held("elf"):
            for symbol, found in sass.kernels(cubin, "collideILb1.*NameE[56]E").items():
                kernel = Kernel.named(symbol)
                seen.add(generation)
                missed = generation == 120 and kernel == Kernel(
                    "D3Q19", False, True, "by node", True
                )
                with self.subTest(f"sm_{generation} {kernel}"):
                    self.assertIn(found.waits, range(3, 7 + missed))
                if (
                    kernel.far
                    and kernel.stencil > "D3"
                    and kernel.kind in ("by link", "flow")
                    and not kernel.single
                ):
                    name = f"{kernel.stencil} {kernel.kind}{', limited' * kernel.limited}"
                    print(f"sm_{generation:<4}{name:24}", found.registers, found.stack, found.waits)
        self.assertEqual(seen, {generation for generation, _ in held("elf")})


# The most registers, bytes of stack and waits, by the start of a kernel's name. The first that fits
# holds. Waits are not counted where loops make them meaningless.
BUDGETS = {
    "react_in_registers<MassAction": (96, 0, 12),
    "react_in_registers": (192, 0, 45),
    "react_in_general<UpTo<8, 4>": (255, 3072, math.inf),
    "react_in_general": (255, 14336, math.inf),
    "run_pass": (128, 1024, math.inf),  # a context has that stack anyway, so none is reserved
}


class OtherKernels(unittest.TestCase):
    def test_they_keep_to_their_budgets(self):
        names = set()
        for generation, cubin in held("elf"):
            for symbol, found in sass.kernels(cubin, "react_in|run_pass").items():
                name = subprocess.check_output(["c++filt", "-p", symbol], text=True).strip()
                name = re.sub(r"poreweave::|gpu::", "", name)
                start = next(start for start in BUDGETS if name.startswith(start))
                names.add(start)
                figures = found.registers, found.stack, found.waits
                if "float" not in name and name.startswith("react"):
                    print(f"sm_{generation}", name, *figures)
                for figure, most in zip(figures, BUDGETS[start], strict=True):
                    self.assertLessEqual(figure, most, name)
        self.assertEqual(names, set(BUDGETS))


main()
