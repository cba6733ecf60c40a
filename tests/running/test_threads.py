import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
from threadpoolctl import threadpool_info, threadpool_limits

from consol.running.threads import using_threads


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_blas_has_one_thread_until_the_last_of_overlapping_runs_ends():
    with threadpool_limits(2, user_api="blas"):
        first, second = using_threads(1), using_threads(1)
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == {2}


def test_only_one_of_overlapping_runs_uses_the_workqueue_layer(monkeypatch):
    monkeypatch.setattr(numba, "threading_layer", lambda: "workqueue")
    monkeypatch.setattr(numba, "set_num_threads", lambda _: None)

    def granted():
        with using_threads(2) as count:
            return count

    with ThreadPoolExecutor(1) as other:
        with using_threads(2) as first:
            assert (first, granted(), other.submit(granted).result()) == (2, 2, 1)
        assert other.submit(granted).result() == 2


def test_a_setting_that_turns_compilation_off_is_ignored_or_refused():
    def python(*words):
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
        return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)

    assert "CaseError: NUMBA_DISABLE_JIT is set" in python("-c", "import consol.kernels.compiling").stderr
    script = "import consol.cli; consol.cli.main(); import consol.kernels.compiling"
    ended = python("-c", script, "--version")
    assert ended.returncode == 0 and "NUMBA_DISABLE_JIT is ignored" in ended.stderr
