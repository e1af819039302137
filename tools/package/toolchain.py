"""The compilers and libraries with which the bundle and the wheel are built, for an old glibc."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
GLIBC = (2, 17)  # that of environment.yml's sysroot
DEBIAN_SOURCES = ("teem", "nifticlib", "libstb")
# With these a compiler or CMake would find the system's libraries.
HOST_VARIABLES = re.compile(r"(LD_)?LIBRARY_PATH|C\w*PATH|(C|CXX|CPP|LD|CUDA)FLAGS|CUDA(_\w+|CXX)")


def run(*command: str | Path, cwd: Path | None = None) -> None:
    subprocess.run(command, cwd=cwd, stdout=sys.stderr, check=True)


def printed(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def create_environment(prefix: Path, *specification: str | Path) -> None:
    if not shutil.which("micromamba"):
        sys.exit("dev: the toolchain comes from conda-forge, so micromamba must be on the PATH")
    shutil.rmtree(prefix, ignore_errors=True)
    channel = ["--override-channels", "--channel", "conda-forge"]
    run("micromamba", "create", "--yes", "--prefix", prefix, *channel, *specification)


def fetch_debian_sources(folder: Path) -> dict[str, Path]:
    """Unpacks them from the system's own mirrors, and leaves the system's lists as they are."""
    for part in "parts", "lists/partial":
        (folder / part).mkdir(parents=True)
    apt = Path("/etc/apt")
    for file in *apt.glob("sources.list"), *apt.glob("sources.list.d/*"):
        if re.fullmatch(r"sources\.list|(debian|ubuntu)\.sources", file.name):
            text = re.sub(r"^(Types: )?deb\b(?!-)", r"\1deb-src", file.read_text(), flags=re.M)
            (folder / "parts" / file.name).write_text(text)
    places = {"Etc::SourceList": os.devnull, "Etc::SourceParts": folder / "parts"}
    places |= {"State::Lists": folder / "lists", "Cache": folder}
    apt_get = ["apt-get", "-qq", *(f"-oDir::{key}={value}" for key, value in places.items())]
    run(*apt_get, "update")
    run(*apt_get, "source", *DEBIAN_SOURCES, cwd=folder)
    return {name: next(folder.glob(f"{name}-*/")) for name in DEBIAN_SOURCES}


class Toolchain:
    """It is installed in the folder, unless it is there already."""

    def __init__(self, folder: Path, phreeqc_source: Path) -> None:
        self.folder = folder
        self.prefix = folder / "toolchain"
        self.phreeqc_source = phreeqc_source
        for name in filter(HOST_VARIABLES.fullmatch, list(os.environ)):
            del os.environ[name]
        os.environ["POREWEAVE_TOOLCHAIN"] = str(self.prefix)
        os.environ["CMAKE_TOOLCHAIN_FILE"] = str(HERE / "toolchain.cmake")
        inputs = ("environment.yml", "formats/CMakeLists.txt")
        recipe = "".join((HERE / name).read_text() for name in inputs)
        stamp = self.prefix / "recipe"
        if not stamp.exists() or stamp.read_text() != recipe:
            create_environment(self.prefix, "--file", HERE / "environment.yml")
            self.keep_notices()
            self.build_formats()
            stamp.write_text(recipe)

    def tool(self, name: str) -> Path:
        """One of binutils, or patchelf."""
        return next((self.prefix / "bin").glob(f"*{name}"))

    def settings(self) -> dict[str, str]:
        """For CMake. A launcher's MPI is the machine's own, so neither package can have one."""
        settings = {"POREWEAVE_MPI": "OFF", "POREWEAVE_CUDA": "ON"}
        return settings | {"POREWEAVE_PHREEQC_SOURCE": str(self.phreeqc_source)}

    def packages(self) -> dict[str, list[Path]]:
        """Each package's files."""
        return {
            name: [self.prefix / file for file in files]
            for name, files in json.loads((self.prefix / "packages.json").read_text()).items()
        }

    def notice(self, package: str) -> Path:
        """The folder of its version, its source and its licence's texts."""
        return self.prefix / "notices" / package

    def keep_notices(self) -> None:
        """They lie in micromamba's cache, which may be cleaned."""
        files = {}
        for record in (self.prefix / "conda-meta").glob("*.json"):
            package = json.loads(record.read_text())
            info = Path(package["extracted_package_dir"], "info")
            notice = self.notice(package["name"])
            notice.mkdir(parents=True)
            if (info / "licenses").is_dir():
                shutil.copytree(info / "licenses", notice, dirs_exist_ok=True)
            for text in info.glob("LICENSE*"):
                shutil.copy(text, notice)
            name = "{name} {version}, build {build} of conda-forge".format(**package)
            (notice / "PACKAGE").write_text(f"{name}: {package.get('license', 'see its text')}\n")
            files[package["name"]] = package["files"]
        files |= {"teem": ["lib/libteem.so"], "nifticlib": ["lib/libnifti2.so"]}
        (self.prefix / "packages.json").write_text(json.dumps(files))

    def build_formats(self) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            sources = fetch_debian_sources(folder)
            places = [f"-D{package.upper()}={source}" for package, source in sources.items()]
            build = folder / "build"
            run("cmake", "-S", HERE / "formats", "-B", build, "-G", "Ninja", *places)
            run("cmake", "--build", build)
            run("cmake", "--install", build, "--prefix", self.prefix)
            for package, source in sources.items():
                notice = self.notice(package)
                notice.mkdir()
                for text in source / "debian/copyright", *source.glob("LICENSE*"):
                    shutil.copy(text, notice)
                (notice / "PACKAGE").write_text(f"{source.name}, from Debian's source package\n")
