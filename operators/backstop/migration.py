"""Opens the backstop's state as it was stored when it had timers and zero rules of its own."""

import math
from typing import Any

import msgspec

from operators.packing import pack, unpack


class _Layout(msgspec.Struct):
    zeros: msgspec.Raw = msgspec.Raw()


def migrated(snapshot: bytes) -> bytes:
    if unpack(snapshot, _Layout).zeros:
        return snapshot
    old = unpack(snapshot, dict[str, dict[str, Any]])
    try:
        for sensor in old["sensors"].values():
            sensor["unusual"] = {"seconds": sensor["beyond"]}
            sensor["extreme"], sensor["anchor"] = (
                {"seconds": sensor["extreme_for"]},
                sensor["value"],
            )
        for run in old["runs"].values():
            run["timer"] = {"seconds": run["lead"]}
    except LookupError as error:
        raise ValueError(f"damaged backstop state: {error!r}") from error
    unplugged = old["sensors"].get("hr", {}).get("unplugged")
    return pack(old | {"zeros": {"hr_refuted_since": -math.inf} if unplugged else {}})
