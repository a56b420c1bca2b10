import os

from asvd_gpu.system.cores import usable_cores


def test_a_containers_quota_limits_the_jobs(tmp_path):
    (tmp_path / "own").write_text("0::/a/b\n")
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "cpu.max").write_text("max 100000\n")
    assert usable_cores(tmp_path, tmp_path / "own") == len(os.sched_getaffinity(0))
    (tmp_path / "a" / "cpu.max").write_text("50000 100000\n")
    assert usable_cores(tmp_path, tmp_path / "own") == 1
