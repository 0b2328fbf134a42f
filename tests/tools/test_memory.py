"""The limits of control groups, read from mock file systems, and of `ulimit`."""

import subprocess
import sys

import pytest

from beleggia.tools.memory import under_cgroups


def tree(root, files):
    """Write the files, given by their paths below `root`, and return `root`."""
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def test_a_jobs_limit_counts_with_its_other_processes_but_not_its_cache(tmp_path):
    """The step has no limit. Its job has 1000, and uses 700 of which 400 are cache, so 700 are left."""
    job = "sys/fs/cgroup/slurm/job_7"
    files = {
        "proc/self/cgroup": "0::/slurm/job_7/step_0",
        f"{job}/step_0/memory.max": "max",
        f"{job}/memory.max": 1000,
        f"{job}/memory.current": 700,
        f"{job}/memory.stat": "anon 300\ninactive_file 400",
    }
    assert list(under_cgroups(tree(tmp_path, files), resident=100)) == [700]


def test_the_older_hierarchy_mounted_from_within(tmp_path):
    """The group /outer is mounted at /mnt. With no file of usage, the process's own 100 count against the 500."""
    files = {
        "proc/self/cgroup": "5:cpu:/other\n4:memory:/outer/job",
        "proc/self/mountinfo": "30 25 0:26 /outer /mnt rw - cgroup cgroup rw,memory",
        "mnt/job/memory.limit_in_bytes": 500,
    }
    assert list(under_cgroups(tree(tmp_path, files), resident=100)) == [400]


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v")
def test_a_field_beyond_the_ulimit_is_refused():
    """Six components of float64 on 400³ points take 3.07 GB."""
    command = f"ulimit -v 3000000; exec {sys.executable} -m beleggia field box:1,1,1 --grid 400 --backend numpy"
    result = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert result.returncode == 2
    assert "needs 3.07 GB of memory" in result.stderr
