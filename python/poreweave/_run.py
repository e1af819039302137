"""A case on its way through time."""

import contextlib
import json
import os
import threading
import weakref
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from poreweave import _core
from poreweave._case import CaseLike, as_case
from poreweave._messages import Progress, warn

Values: TypeAlias = NDArray[np.float64]
# A notebook's cell makes its new run while the old one still has the folder.
runs_by_folder: "weakref.WeakValueDictionary[Path, Run]" = weakref.WeakValueDictionary()


class Run:
    """Solves the flow, if the case has one to solve, and makes the first state.

    With `out` it writes that folder as `poreweave run` does. `cache` keeps upscaled media where the
    command does. An unknown name is an InputError. Other threads run while it works.
    """

    def __init__(
        self,
        case: CaseLike,
        device: str = "auto",
        *,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        overwrite: bool = False,
        threads: int | None = None,
        cache: bool = True,
        progress: bool | None = None,
    ) -> None:
        self._lock = threading.RLock()
        self._progress = progress
        self._warned = 0
        self._thread: threading.Thread = threading.current_thread()
        folder = Path(out).resolve() if out is not None else None
        built = as_case(case)._built()
        earlier = runs_by_folder.get(folder) if folder else None
        if earlier is not None and earlier._thread is threading.current_thread():
            earlier._free_folder()
        with Progress(progress) as line:
            self._run = _core.Run(
                built,
                device,
                threads or 0,
                str(folder or ""),
                resume,
                overwrite,
                cache,
                line.status,
            )
        if folder:
            runs_by_folder[folder] = self
        self._warn()

    def __enter__(self) -> "Run":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<poreweave.Run at t = {self.time():g}, step {self.steps_taken()} of {self.steps()}>"
        )

    def step(self) -> None:
        """Takes one coupling step. Ctrl-C waits a second for its end, and then fails the run."""
        with self._lock:
            self._run.step(lambda _: None)
            self._warn()

    def run(self, until: float | None = None, progress: bool | None = None) -> dict[str, Any]:
        """Steps to the end, or to the first time at or past `until`, and gives the summary.

        After Ctrl-C the folder has a checkpoint, and another call goes on.
        """
        first = self.steps_taken()
        with self._lock, Progress(self._progress if progress is None else progress) as line:
            try:
                while not self.done() and (until is None or self.time() < until * (1 - 1e-12)):
                    self._run.step(line.status)
                    line.steps(self.steps_taken(), first, self.steps(), self.time())
                    self._warn()
            except KeyboardInterrupt:
                with contextlib.suppress(_core.RunError):  # it was stopped within a step
                    self.save()
                raise
            self.save()
            return self.summary()

    def save(self) -> None:
        """Writes a checkpoint, the summary and the report as of now, if it has a folder."""
        with self._lock:
            self._run.save()

    def close(self) -> None:
        """The same, and frees the folder. The run can then only be read."""
        with self._lock:
            self._run.close()

    def done(self) -> bool:
        with self._lock:
            return self._run.done()

    def time(self) -> float:
        with self._lock:
            return self._run.time()

    def steps_taken(self) -> int:
        with self._lock:
            return self._run.steps_taken()

    def steps(self) -> int:
        return self._run.steps()

    def species(self) -> list[str]:
        return self._run.species()

    def subdomains(self) -> list[str]:
        return self._run.subdomains()

    def positions(self, subdomain: str) -> Values:
        """x, y and z of each unknown: a mesh's nodes, or a lattice's pores."""
        with self._lock:
            return self._run.positions(subdomain)

    def volumes(self, subdomain: str) -> Values:
        """Of the fluid that each unknown stands for."""
        with self._lock:
            return self._run.volumes(subdomain)

    def velocities(self, subdomain: str) -> Values:
        """Along x, y and z: Darcy's flux in a mesh, and the fluid's velocity in a lattice."""
        with self._lock:
            return self._run.velocities(subdomain)

    def pressures(self, subdomain: str) -> Values:
        with self._lock:
            return self._run.pressures(subdomain)

    def field(self, subdomain: str, species: str) -> Values:
        """A copy of its concentrations, at `positions`."""
        with self._lock:
            return self._run.field(subdomain, species)

    def set_field(self, subdomain: str, species: str, values: ArrayLike) -> None:
        """One value for each position, or one for all. The change of mass counts as produced."""
        array = np.asarray(values, dtype=np.float64)
        if array.ndim > 1:
            raise _core.InputError(
                f"{species}: it takes one value a position, and not the shape {array.shape}"
            )
        with self._lock:
            if array.ndim == 0:
                array = np.full(len(self.volumes(subdomain)), array)
            self._run.set_field(subdomain, species, np.ascontiguousarray(array))

    def image(self, subdomain: str, values: str | ArrayLike) -> Values:
        """A lattice's species, or any values by position, as an array (z, y, x). Solid is NaN."""
        with self._lock:
            first, spacing, counts = self._run.sites(subdomain)
            index = np.rint((self.positions(subdomain) - first) / spacing).astype(int)
            own = self.field(subdomain, values) if isinstance(values, str) else np.asarray(values)
        dimension = self._run.dimension()
        image = np.full((*counts[:dimension][::-1], *own.shape[1:]), np.nan)
        image[tuple(index.T[:dimension][::-1])] = own
        return image

    def probe(self, name: str, species: str) -> float:
        with self._lock:
            return self._run.probe(name, species)

    def mass(self, species: str) -> float:
        with self._lock:
            return self._run.mass(species)

    def history(self) -> dict[str, Values]:
        """The columns of history.csv by name, with a value after each step."""
        with self._lock:
            return self._run.history()

    def summary(self) -> dict[str, Any]:
        """What summary.json holds, as of now."""
        with self._lock:
            return dict(json.loads(self._run.summary()))

    def _free_folder(self) -> None:
        if not self.done():
            self.close()

    def _warn(self) -> None:
        texts = self._run.warnings()
        fresh, self._warned = texts[self._warned :], len(texts)
        warn(fresh)


def run(case: CaseLike, **options: Any) -> Run:
    """A Run with these options, taken to its end."""
    finished = Run(case, **options)
    finished.run()
    return finished
