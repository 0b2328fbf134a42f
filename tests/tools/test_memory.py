import subprocess
import sys

import pytest

from beleggia.tools.memory import under_cgroups


def tree(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


def test_a_jobs_limit_counts_with_its_other_processes_but_not_its_cache(tmp_path):
    job = "sys/fs/cgroup/slurm/job_7"
    files = {"proc/self/cgroup": "0::/slurm/job_7/step_0", f"{job}/step_0/memory.max": "max", f"{job}/memory.max": 1000}
    files |= {f"{job}/memory.current": 700, f"{job}/memory.stat": "anon 300\ninactive_file 400"}
    assert list(under_cgroups(tree(tmp_path, files), 100)) == [700]


def test_the_older_hierarchy_mounted_from_within(tmp_path):
    files = {"proc/self/cgroup": "5:cpu:/other\n4:memory:/outer/job", "mnt/job/memory.limit_in_bytes": 500}
    files["proc/self/mountinfo"] = "30 25 0:26 /outer /mnt rw - cgroup cgroup rw,memory"
    assert list(under_cgroups(tree(tmp_path, files), 100)) == [400]


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -v")
def test_ulimit():
    command = f"ulimit -v 3000000; exec {sys.executable} -m beleggia field box:1,1,1 --grid 400 --backend numpy"
    result = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert result.returncode == 2 and "needs 3.07 GB of memory" in result.stderr
