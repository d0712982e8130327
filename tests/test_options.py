import builtins
import io
import os

from orbatch.options import job_count


def test_all_cores_means_a_containers_quota(monkeypatch):
    quota, exists, opened = "/sys/fs/cgroup/cpu.max", os.path.exists, open
    job_count(None)  # imports what it needs
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or exists(path))
    monkeypatch.setattr(
        builtins,
        "open",
        lambda path, *args, **options: (
            io.StringIO("250000 100000") if path == quota else opened(path, *args, **options)
        ),
    )
    assert (job_count(None), job_count(-1), job_count(8)) == (3, 3, 8)  # two and a half cores
