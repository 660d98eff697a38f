"""One label as JSON: as itself where JSON has its type, and otherwise as {kind: content}."""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from sbfa._support.errors import DataWarning, warn


def encode_label(label: Any, losses: set[str]) -> Any:
    """What cannot be kept becomes text, and is named in `losses`."""
    if isinstance(label, np.datetime64 | np.timedelta64):
        label = pd.Index([label])[0]
    elif isinstance(label, np.generic):
        label = label.item()
    if label is pd.NA or label is pd.NaT:
        return {"missing": "NA" if label is pd.NA else "NaT"}
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": str(label)}
    if label is None or isinstance(label, str | int | float):
        return label
    if isinstance(label, tuple):
        return {"tuple": [encode_label(part, losses) for part in label]}
    if isinstance(label, pd.Interval):
        ends = [encode_label(end, losses) for end in (label.left, label.right)]
        return {"interval": [*ends, label.closed]}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    if isinstance(label, Decimal | UUID):
        return {"decimal" if isinstance(label, Decimal) else "uuid": str(label)}
    if isinstance(label, dt.datetime):
        kind = "timestamp" if isinstance(label, pd.Timestamp) else "datetime"
        return {kind: [label.isoformat(), encode_zone(label.tzinfo, losses)]}
    if isinstance(label, dt.date | dt.time):
        return {"date" if isinstance(label, dt.date) else "time": label.isoformat()}
    if isinstance(label, dt.timedelta):
        duration = pd.Timedelta(label)
        return {"duration": [int(duration.to_timedelta64().astype(np.int64)), duration.unit]}
    if isinstance(label, pd.Period):
        return {"period": [label.ordinal, label.freqstr]}
    losses.add(f"labels of type {type(label).__name__} were saved as text")
    return str(label)


def decode_label(node: Any) -> Any:
    if isinstance(node, list):
        raise ValueError("a list is not a label")
    if not isinstance(node, dict):
        return node
    ((kind, content),) = node.items()
    return _DECODERS[kind](content)


def encode_zone(zone: dt.tzinfo | None, losses: set[str]) -> str | int | None:
    """Its name in the tz database, or else its fixed offset in seconds."""
    if zone is None:
        return None
    # The attributes of zoneinfo, pytz and dateutil.
    file = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    name = getattr(zone, "key", None) or getattr(zone, "zone", None) or file
    if name and _find_zone(name):
        return name
    if (offset := zone.utcoffset(None)) is not None:
        return int(offset.total_seconds())
    losses.add(f"the time zone {zone} has no standard name, so its times were saved in UTC")
    return 0


def decode_zone(node: str | int) -> dt.tzinfo:
    if not isinstance(node, str):
        return dt.timezone(dt.timedelta(seconds=node))
    if (zone := _find_zone(node)) is None:
        warn(
            f"The time zone {node} is unknown here, so times are in UTC. Install tzdata.",
            DataWarning,
        )
    return zone or dt.UTC


def _find_zone(name: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def _in_zone(moment: dt.datetime, zone: str | int | None) -> dt.datetime:
    return moment if zone is None else moment.astimezone(decode_zone(zone))


_DECODERS: dict[str, Callable[[Any], Any]] = {
    "missing": {"NA": pd.NA, "NaT": pd.NaT}.__getitem__,
    "float": float,
    "tuple": lambda parts: tuple(map(decode_label, parts)),
    "interval": lambda parts: pd.Interval(decode_label(parts[0]), decode_label(parts[1]), parts[2]),
    "bytes": bytes.fromhex,
    "decimal": Decimal,
    "uuid": UUID,
    "timestamp": lambda parts: _in_zone(pd.Timestamp(parts[0]), parts[1]),
    "datetime": lambda parts: _in_zone(dt.datetime.fromisoformat(parts[0]), parts[1]),
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "duration": lambda parts: pd.Timedelta(np.timedelta64(parts[0], parts[1])),
    "period": lambda parts: pd.Period(ordinal=parts[0], freq=parts[1]),
}
