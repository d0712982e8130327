"""A real scheduler and two workers, on this machine's loopback address only."""

import json
import os
import subprocess
import sys
import time

import pytest

import orbatch
from orbatch.runs.cluster import on_cluster
from tests.builders import FIVE_PATIENTS

DAYS = [
    orbatch.read_instance(FIVE_PATIENTS).replace(holding_beds=beds, name=f"day-{beds}")
    for beds in range(1, 9)
]
OPTIONS = orbatch.Options("sts", evaluations=200)


@pytest.fixture
def cluster(tmp_path):
    def start(program, *options):
        command = [
            sys.executable,
            "-m",
            f"distributed.cli.dask_{program}",
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        return subprocess.Popen(
            [*command, "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file, *options],
            cwd=tmp_path,
            **quiet,
        )

    file = tmp_path / "scheduler.json"
    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_worker_may_die_but_not_the_scheduler(cluster, tmp_path, cli):
    address, scheduler, worker, survivor = cluster
    remote = orbatch.run_all(
        DAYS, OPTIONS, dask=address, out=tmp_path / "remote", progress=lambda _: worker.kill()
    )
    local = orbatch.run_all(DAYS, OPTIONS, jobs=1, out=tmp_path / "local")
    assert [(run.run_id, run.schedule_hash, run.objective) for run in remote] == [
        (run.run_id, run.schedule_hash, run.objective) for run in local
    ]

    # One thread is left, and joblib alone would take that as a reason to do the work here.
    assert list(on_cluster(address, lambda _: os.getpid(), [1, 2])) == [survivor.pid] * 2

    with pytest.raises(orbatch.ClusterError, match="the cluster failed"):
        orbatch.run_all(
            DAYS, OPTIONS, dask=address, out=tmp_path / "cut", progress=lambda _: scheduler.kill()
        )
    assert orbatch.check(out=tmp_path / "cut") == []
    result = cli("run", FIVE_PATIENTS, "--dask", address)
    assert result.exit_code == 1
    assert f"error: {address}: no Dask scheduler answers there" in result.stderr
