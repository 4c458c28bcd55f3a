import pytest

from harness.dev import Dev


@pytest.fixture(scope="module")
def dev(tmp_path_factory):
    dev = Dev(tmp_path_factory.mktemp("dev"))
    yield dev
    dev.stop()


@pytest.fixture(scope="module")
def local(dev):
    return dev.api
