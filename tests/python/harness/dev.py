"""A real `hookline dev`."""

import json
import subprocess
from pathlib import Path

from . import HOOKLINE
from .api import Api


class Dev:
    def __init__(self, data: Path) -> None:
        command: list[str | Path] = [HOOKLINE, "dev", "--listen", "127.0.0.1:0", "--data", data]
        self.process = subprocess.Popen(
            command, env={"HOOKLINE_RATE_LIMIT": "30000"}, stdout=subprocess.PIPE, text=True
        )
        assert self.process.stdout
        self.link = next(line.split()[1] for line in self.process.stdout if line.startswith("Dashboard:"))
        credentials = json.loads((data / "credentials.json").read_text())
        self.url: str = credentials["url"]
        self.live_key: str = credentials["live_key"]
        self.api = Api(int(self.url.rsplit(":")[-1]), self.url.removeprefix("http://"), credentials["test_key"])

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
