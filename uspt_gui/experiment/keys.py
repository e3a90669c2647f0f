"""Short texts that tell whether two values are the same."""

import hashlib
import json
import re
import uuid
from dataclasses import fields
from typing import Any

import numpy as np

from uspt_gui.core.settings import Settings


def revision_of(value: Any) -> str:
    """Settings are known by the values that differ from their defaults; anything else is unique."""
    if value is None or (isinstance(value, tuple) and not value):
        return ""
    if isinstance(value, Settings) and all(each.repr for each in fields(value)):
        chosen = (each.name for each in fields(value) if getattr(value, each.name) != each.default)
        return ", ".join(f"{name}={getattr(value, name)!r}" for name in chosen)
    return new_key()


def new_key() -> str:
    return uuid.uuid4().hex


def is_key(text: str) -> bool:
    """Keys become file names, and may come from a file."""
    return re.fullmatch(r"[0-9a-f]{32}", text) is not None


def key_of(*values: Any) -> str:
    """The same for equal contents, in every process. It reads arrays and tables whole."""
    from uspt_gui.io.records import to_plain  # loads cattrs, which the window's start can do without

    document = json.dumps(to_plain(values), default=_digest, sort_keys=True)
    return hashlib.sha256(document.encode()).hexdigest()[:32]


def _digest(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()]
    return [value.attrs, {name: column.to_numpy() for name, column in value.items()}]
