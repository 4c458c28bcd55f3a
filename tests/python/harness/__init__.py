"""What the Python tests are built from."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[3]
HOOKLINE = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/hookline"

T = TypeVar("T")


def eventually(what: str, probe: Callable[[], T | None], seconds: float = 180) -> T:
    """Waits until `probe` gives something that is true."""
    deadline = time.monotonic() + seconds
    while not (found := probe()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)
    return found
