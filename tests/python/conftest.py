import json
import subprocess

import pytest

from harness import HOOKLINE, eventually
from harness.api import Api


@pytest.fixture(scope="session")
def local(tmp_path_factory):
    """The API of a real `hookline dev`."""
    data = tmp_path_factory.mktemp("dev")
    with subprocess.Popen([HOOKLINE, "dev", "--listen", "127.0.0.1:0", "--data", data], env={}) as dev:
        eventually("local mode to start", (data / "credentials.json").exists)
        credentials = json.loads((data / "credentials.json").read_text())
        yield Api(int(credentials["url"].rsplit(":")[-1]), "localhost", credentials["test_key"])
        dev.terminate()
