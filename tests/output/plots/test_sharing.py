import os
import time

import pytest

from consol.output.plots.sharing import results_of


@pytest.mark.parametrize("shared", [False, True])
def test_results_keep_their_order(shared):
    assert results_of([lambda n=n: n * n for n in range(7)], shared) == [n * n for n in range(7)]


def test_a_failure_in_any_job_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        results_of([lambda: 1, lambda: 1 / 0], True)


def test_the_jobs_of_a_process_that_dies_are_done_again():
    parent = os.getpid()

    def job():
        time.sleep(0.05)  # Or the parent would take them all.
        return os.getpid() == parent or os._exit(1)

    assert results_of([job] * 4, True) == [True] * 4
