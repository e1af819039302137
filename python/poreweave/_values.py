"""Python's values as the solver takes them: TOML, and arrays in C's order."""

import json
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from poreweave._core import InputError


def plain_array(values: ArrayLike, origin: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise InputError(f"{origin}: it is a masked array; fill it, and give its mask as `mask`")
    array = np.asarray(values)
    if array.dtype.kind not in "buif" or array.dtype.itemsize > 8:
        raise InputError(
            f"{origin}: its type is {array.dtype}, and must be bool, or of integers or floats"
        )
    return np.ascontiguousarray(array, array.dtype.newbyteorder("="))


def toml_key(key: object) -> str:
    return str(key) if re.fullmatch(r"[A-Za-z0-9_-]+", str(key)) else quoted(str(key))


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def toml_value(value: object, origin: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Real):
        return repr(value) if isinstance(value, int) else repr(float(value))
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, Mapping):
        entries = (
            f"{toml_key(key)} = {toml_value(item, f'{origin}.{key}')}"
            for key, item in value.items()
        )
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return "[" + ", ".join(toml_value(item, origin) for item in value) + "]"
    raise InputError(f"{origin}: a case cannot hold a value of the type {type(value).__name__}")


def toml_document(tables: Mapping[str, Any]) -> str:
    """With a line for each key of a section, since a report shows it."""
    sections = {key: value for key, value in tables.items() if isinstance(value, Mapping)}
    lines = [
        f"{toml_key(key)} = {toml_value(value, key)}"
        for key, value in tables.items()
        if key not in sections
    ]
    for name, section in sections.items():
        lines += ["", f"[{toml_key(name)}]"]
        lines += [
            f"{toml_key(key)} = {toml_value(value, f'{name}.{key}')}"
            for key, value in section.items()
        ]
    return "\n".join(lines)
