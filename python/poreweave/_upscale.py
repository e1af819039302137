"""The properties of a scan as a continuum."""

import json
import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from poreweave import _core
from poreweave._messages import Progress, warn
from poreweave._values import plain_array

REPEATED = ("axis", "only", "peclet")


def words_of(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    items = np.ravel(value).tolist()
    if name == "pore":
        items = [int(item) if isinstance(item, bool) else item for item in items]
    elif name == "crop" and not isinstance(value, str):
        items = [f"{low}:{high}" for low, high in value]
    elif len(items) == 1 and isinstance(items[0], bool):
        return [flag] if items[0] else []
    texts = [str(item) for item in items]
    return [f"{flag}={text}" for text in (texts if name in REPEATED else [",".join(texts)])]


def upscale(
    image: ArrayLike | str | os.PathLike[str],
    voxel: float | str | None = None,
    pore: float | Sequence[float] | str | None = None,
    *,
    threshold: float | str | None = None,
    mask: ArrayLike | str | os.PathLike[str] | None = None,
    axis: str | Sequence[str] | None = None,
    only: str | Sequence[str] | None = None,
    peclet: float | Sequence[float] | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The summary of `poreweave upscale`, for an array (z, y, x) or a file.

    `voxel` is in metres, or has a unit, as "5.3 um". `pore` is the value of a pore, or several; for
    PoreSpy's images it is True. Further options are the command's, as `periodic=True` or
    `crop=[(0, 64), (0, 64), (32, 96)]` for x, y and z. Files are written only with `out`.
    """
    file, array = (
        (image, None) if isinstance(image, str | os.PathLike) else ("", plain_array(image, "image"))
    )
    if array is not None and array.dtype == bool and pore is None and threshold is None:
        warn(["pore is not given, so False is pore; PoreSpy's images need pore=True"])
    inside = (
        None if mask is None or isinstance(mask, str | os.PathLike) else plain_array(mask, "mask")
    )
    options.update(
        voxel=voxel, pore=pore, threshold=threshold, axis=axis, only=only, peclet=peclet, out=out
    )
    options["mask"] = mask if inside is None else None
    words = [
        word
        for name, value in options.items()
        if value is not None
        for word in words_of(name, value)
    ]
    with Progress(progress) as line:
        summary = dict(json.loads(_core.upscale(file, array, words, inside, line.status)))
    warn(summary["warnings"])
    return summary
