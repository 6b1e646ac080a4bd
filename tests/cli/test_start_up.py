"""What a short `vmlab run` does before the guest's first instruction."""

import os
import re


def test_a_run_loads_no_library_but_libc(vmlab, vmlab_path):
    """Each costs a short run about a twentieth of its time."""
    done = vmlab("run", vmlab_path.parent / "workloads/nbody.wasm", "1",
                 env={**os.environ, "LD_DEBUG": "files"})
    assert set(re.findall(r"file=(\S+)", done.stderr)) == {"libc.so.6"}
