import gc
import json
import os

import pytest

# The test run has a process per core already.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ["OMP_NUM_THREADS"] = "1"


def pytest_collection_finish():
    """The garbage collector need not walk Dask, TeNPy and quimb again and again."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Tests never touch the user's cache."""
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("QUASIHOLE_CACHE_GB", None)


class Command:
    """The command line, run in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, *words, status=0):
        from quasihole.cli.main import main

        assert main(list(map(str, words))) == status, self._capsys.readouterr().err
        return self._capsys.readouterr()

    def json(self, *words, status=0):
        return json.loads(self(*words, "--json", status=status).out)


@pytest.fixture
def command(capsys):
    return Command(capsys)
