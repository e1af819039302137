"""A case, from a file or a dictionary, and changes to it."""

import copy
import hashlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from poreweave import _core
from poreweave._messages import Progress, warn
from poreweave._values import plain_array, toml_document, toml_key, toml_value

Changes: TypeAlias = list[tuple[str, str | NDArray[Any]]]
# Here an array is a list of numbers however long it is.
LIST_KEYS = re.compile(r".*\.(points|image\.pore|image\.minerals\.[^.]+)")


@dataclass(frozen=True)
class Plan:
    """What `poreweave check` finds."""

    text: str
    memory: float  # bytes
    seconds: float
    is_lower_bound: bool  # of the seconds
    warnings: list[str]

    def __str__(self) -> str:
        return self.text


def without_arrays(value: Any, key: str, changes: Changes) -> Any:
    """Moves the arrays that are images or fields to the changes, and leaves names for them."""
    if isinstance(value, Mapping):
        # `array` reads better than `file` beside one.
        items = {
            "file" if name == "array" and not isinstance(item, Mapping) else name: item
            for name, item in value.items()
        }
        prefix = f"{key}." if key else ""
        return {
            name: without_arrays(item, prefix + toml_key(name), changes)
            for name, item in items.items()
            if item is not None
        }
    if isinstance(value, list | tuple) and not LIST_KEYS.fullmatch(key):
        return [without_arrays(item, f"{key}[{k}]", changes) for k, item in enumerate(value)]
    if not hasattr(value, "__array__") or np.ndim(value) == 0:
        return value
    array = plain_array(value, key).copy()
    if key.endswith((".file", ".mask")):
        changes.append((key, array))
        return "array"
    if key.endswith(".image"):
        raise _core.InputError(
            f"{key}: it takes a table, as {{'array': ..., 'voxel': 5e-6, 'pore': 0}}"
        )
    if LIST_KEYS.fullmatch(key) or (array.ndim == 1 and len(array) <= 3):
        return array
    name = "array_" + hashlib.sha256(key.encode()).hexdigest()[:8]
    changes.append((f"field.{name}.file", array))
    return name


class Case:
    """The tables and keys of a case file. They are checked when a Run is made of it.

    An array (z, y, x) may stand for the `file` of an image, a mask or a field. Where a key takes a
    field, an array alone has one value a block, and fills the subdomains' boxes.
    """

    def __init__(self, tables: Mapping[str, Any] | None = None) -> None:
        """Its paths start from the working folder."""
        self._changes: Changes = []
        self._text = toml_document(without_arrays(tables or {}, "", self._changes))
        self._file = Path("<case>")

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any]) -> "Case":
        return cls(tables)

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Case":
        text, notes = _core.read_text(file)
        warn(notes)
        return cls.parse(text, Path(file).absolute())

    @classmethod
    def parse(cls, text: str, file: str | os.PathLike[str] = "case.toml") -> "Case":
        """As if `text` were in `file`, from whose folder its paths start."""
        case = cls()
        case._text, case._file = text, Path(file)
        return case

    def set(self, key: str, value: Any) -> "Case":
        """Replaces a key, as "time.step", and gives this same case. Text is as for `--set`."""
        key = key.removesuffix(".array") + ".file" if key.endswith(".array") else key
        arrays: Changes = []
        plain = without_arrays(value, key, arrays)
        added = [(key, plain if isinstance(value, str) else toml_value(plain, key)), *arrays]
        replaced = {name for name, _ in added}
        self._changes = [change for change in self._changes if change[0] not in replaced] + added
        return self

    def copy(self) -> "Case":
        return copy.copy(self)

    def check(
        self,
        trial: float = 30,
        device: str = "auto",
        progress: bool | None = None,
        *,
        cache: bool = True,
    ) -> Plan:
        """The plan and its cost, with up to `trial` seconds for timing a few steps.

        `cache` keeps the media that the trial upscales, for the run.
        """
        with Progress(progress) as line:
            plan = Plan(*self._built().check(trial, device, cache, line.status))
        warn(plan.warnings)
        return plan

    def _built(self) -> _core.Case:
        case = _core.Case(self._text, self._file)
        for key, value in self._changes:
            if isinstance(value, str):
                case.set(key, value)
            else:
                case.set_array(key, value)
        return case


CaseLike: TypeAlias = Case | Mapping[str, Any] | str | os.PathLike[str]


def as_case(case: CaseLike) -> Case:
    if isinstance(case, Case):
        return case
    return Case(case) if isinstance(case, Mapping) else Case.load(case)


def check(case: CaseLike, trial: float = 30, device: str = "auto", *, cache: bool = True) -> Plan:
    """Of a Case, a dictionary or a file."""
    return as_case(case).check(trial, device, cache=cache)
