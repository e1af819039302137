"""Makes an installation need nothing but glibc: it gets its own copy of every other library."""

import os
import re
import shutil
import sys
from pathlib import Path

from elftools.elf.elffile import ELFFile
from toolchain import GLIBC, HERE, Toolchain, printed, run

OF_GLIBC = re.compile(r"(lib(c|dl|m|pthread|rt|util)|ld-linux-x86-64)\.so\.\d")
# These are compiled in, and so are no library's file.
COMPILED_IN = ["cli11", "cuda-cccl_linux-64", "cuda-cudart-static_linux-64", "cuda-nvtx-dev"]
COMPILED_IN += ["eigen", "fmt", "libstb", "nlohmann_json", "tomlplusplus"]
NOTICES = "share/doc/poreweave/notices"
STB_WEAK = 2
STB_GNU_UNIQUE = 10


def binaries_in(folder: Path) -> list[Path]:
    def is_binary(path: Path) -> bool:
        with path.open("rb") as file:
            return file.read(4) == b"\x7fELF"

    files = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    return sorted(filter(is_binary, files))


def require_old_glibc(binary: Path, toolchain: Toolchain) -> None:
    versions = printed(toolchain.tool("readelf"), "--version-info", binary)
    for major, minor in re.findall(r"Name: GLIBC_(\d+)\.(\d+)", versions):
        if (int(major), int(minor)) > GLIBC:
            sys.exit(f"dev: {binary.name} needs glibc {major}.{minor}")


def weaken_unique_symbols(binary: Path) -> None:
    """The loader gives a process one definition of a "unique" symbol, whichever library asks.

    Our C++ library would then share its locales' tables with the one that NumPy has loaded.
    """
    with binary.open("r+b") as file:
        table = next(ELFFile(file).iter_sections("SHT_DYNSYM"))
        symbols = bytearray(table.data())
        info_offset = 4  # of st_info in Elf64_Sym: the binding, and then the type
        for at in range(info_offset, len(symbols), table["sh_entsize"]):
            if symbols[at] >> 4 == STB_GNU_UNIQUE:
                symbols[at] = STB_WEAK << 4 | symbols[at] & 0xF
        file.seek(table["sh_offset"])
        file.write(symbols)


def write_notices(
    folder: Path, libraries: set[Path], toolchain: Toolchain, more: tuple[str, ...]
) -> None:
    packages = toolchain.packages()
    owners = {file: package for package, files in packages.items() for file in files}
    listing = (HERE / "NOTICES.txt").read_text()
    for package in sorted({owners[library] for library in libraries}.union(COMPILED_IN, more)):
        shutil.copytree(toolchain.notice(package), folder / package)
        for file in packages.get(package, []):
            if file.is_relative_to(toolchain.prefix / "share/licenses"):  # GCC's lie there
                shutil.copy(file, folder / package)
        listing += "  " + (folder / package / "PACKAGE").read_text()
        (folder / package / "PACKAGE").unlink()
    for licence in "GPL-3", "LGPL-2.1":
        shutil.copy(Path("/usr/share/common-licenses", licence), folder)
    (folder / "README.txt").write_text(listing)


def make_self_contained(
    prefix: Path, toolchain: Toolchain, tag: str = "", compiled_in: tuple[str, ...] = ()
) -> None:
    """Copies the libraries into lib/, and their notices and those of `compiled_in` into share/.

    The loader takes a library of the same name that is loaded already, as another Python
    package's may be. A `tag` goes into the copies' names, so that there is none.
    """
    folder = prefix / "lib"
    patchelf = toolchain.tool("patchelf")
    pending = binaries_in(prefix)
    own = {binary.name for binary in pending}
    copies: dict[Path, str] = {}  # by original

    def copy_of(name: str) -> str:
        original = (toolchain.prefix / "lib" / name).resolve(strict=True)
        if original not in copies:
            soname = printed(patchelf, "--print-soname", original).strip()
            copies[original] = soname.replace(".so", f"{tag}.so", 1)
            copy = Path(shutil.copy(original, folder / copies[original]))
            pending.append(copy)
        return copies[original]

    while pending:
        binary = pending.pop()
        run(toolchain.tool("strip"), "--strip-unneeded", binary)  # it would damage a patched file
        require_old_glibc(binary, toolchain)
        changes = []
        for name in printed(patchelf, "--print-needed", binary).split():
            if name not in own and not OF_GLIBC.fullmatch(name) and copy_of(name) != name:
                changes += ["--replace-needed", name, copy_of(name)]
        if changes:
            run(patchelf, *changes, binary)
        if tag and binary.name in copies.values():
            run(patchelf, "--set-soname", binary.name, binary)
        # An RPATH comes before LD_LIBRARY_PATH, which a cluster's modules fill. A RUNPATH does not.
        place = "$ORIGIN/" + os.path.relpath(folder, binary.parent)
        run(patchelf, "--force-rpath", "--set-rpath", place, binary)
        if tag:
            weaken_unique_symbols(binary)
    write_notices(prefix / NOTICES, set(copies), toolchain, compiled_in)
