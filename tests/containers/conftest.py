import shutil

import pytest
from docker.errors import DockerException
from testcontainers.core.config import testcontainers_config
from testcontainers.core.docker_client import DockerClient

from tests.containers.stack import PATIENCE_S, Stack

# The reaper is an image that would have to be pulled. Each fixture removes what it made.
testcontainers_config.ryuk_disabled = True


@pytest.fixture(scope="session")
def engine():
    if not shutil.which("docker"):
        pytest.skip("Docker is not installed")
    try:
        client = DockerClient(timeout=PATIENCE_S).client
        client.ping()
    except (DockerException, OSError):
        pytest.skip("No Docker engine answers")
    yield client
    client.close()


@pytest.fixture(scope="package")
def stack(engine, tmp_path_factory):
    stack = Stack(engine, tmp_path_factory.mktemp("compose"))
    try:
        stack.start()
        yield stack
    finally:
        stack.remove()
