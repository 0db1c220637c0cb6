"""Studies on a real Dask scheduler and workers, all on this machine's loopback address."""

import subprocess
import sys

import distributed
import pytest
from test_study import SHORT, started, stored, wait_until, written

import quasihole as qh
from quasihole.runtime.memory import available_memory

LOCAL = "--host", "127.0.0.1", "--no-dashboard"
SHARED_BASIS = """command = "ground"
state = "moore-read"
level = 6
perimeter = 9
[sweep]
translation = [0, 1, 2, 3]
modes = [1, 2, 3]
"""


@pytest.fixture
def launch(tmp_path):
    """Starts a scheduler or a worker, with or without this package on its path."""
    processes, address = [], ("--scheduler-file", tmp_path / "scheduler.json")

    def start(role, lacking=False):
        own = {
            "scheduler": ("--port", 0, "--dashboard-address", "127.0.0.1:0"),
            "worker": ("--nthreads", 1, "--no-nanny"),
        }[role]
        hide = "import sys; sys.modules['quasihole'] = None; " * lacking
        code = f"{hide}from distributed.cli.dask_{role} import main; main()"
        words = map(str, (*address, *LOCAL, *own))
        processes.append(
            subprocess.Popen([sys.executable, "-c", code, *words], stderr=subprocess.DEVNULL)
        )
        wait_until(lambda: address[1].exists() and address[1].read_text().endswith("}"))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def run_on_cluster(folder, text):
    words = "run", written(folder, text), "--scheduler", folder / "scheduler.json"
    return started("quasihole", *words, stderr=subprocess.PIPE, text=True)


def test_an_open_client_is_no_obstacle_and_can_run_the_study(tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": None, "memory_limit": "3GB"}
    with distributed.Client(n_workers=1, threads_per_worker=1, **options) as client:
        on_cluster = qh.run_study(written(tmp_path, SHORT), scheduler=client)
        local = qh.run_study(written(tmp_path, SHORT), tmp_path / "local.nc")
        qh.save(local, tmp_path / "again.nc")
        entropy = qh.load(tmp_path / "again.nc").dataset.entropy.values
        assert on_cluster.dataset.entropy.values == pytest.approx(entropy)
        assert 1e9 < client.submit(available_memory).result() < 3e9


@pytest.mark.long
def test_the_only_worker_is_replaced(tmp_path, launch):
    launch("scheduler")
    worker, run = launch("worker"), run_on_cluster(tmp_path, SHARED_BASIS)
    wait_until(lambda: stored(tmp_path) >= 2)
    worker.kill()
    assert stored(tmp_path) < 12
    # Dask first logs a line of its own if the worker died holding a result.
    assert any("waiting for workers" in line for line in run.stderr)
    launch("worker")
    assert (run.wait(timeout=120), stored(tmp_path)) == (0, 12)


@pytest.mark.long
def test_the_scheduler_dies(tmp_path, launch):
    scheduler, run = launch("scheduler"), run_on_cluster(tmp_path, SHORT)
    assert "waiting for workers" in run.stderr.readline()
    scheduler.kill()
    errors = run.communicate(timeout=120)[1]
    assert (run.returncode, "has stopped" in errors, "Traceback" in errors) == (1, True, False), (
        errors
    )


@pytest.mark.filterwarnings("ignore:The study is waiting")
def test_the_workers_need_the_package_and_the_scheduler_does_not(tmp_path, launch):
    study, scheduler = written(tmp_path, SHORT), tmp_path / "scheduler.json"
    launch("scheduler", lacking=True)
    worker = launch("worker", lacking=True)
    with pytest.raises(qh.InputError, match="A worker lacks the package"):
        qh.run_study(study, scheduler=scheduler)
    worker.kill()
    launch("worker")
    assert qh.run_study(study, scheduler=scheduler).counts["computed"] == 2


def test_a_missing_scheduler_file(tmp_path):
    with pytest.raises(qh.InputError, match="nor a scheduler file"):
        qh.run_study(written(tmp_path, SHORT), scheduler=tmp_path / "scheduler.json")
