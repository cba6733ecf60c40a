from consol.studies import workers


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    hired = []
    monkeypatch.setattr(workers.Pool, "_hire", lambda pool: hired.append(pool))
    monkeypatch.setattr(workers.sys, "platform", "win32")
    workers.Pool(128)
    assert len(hired) == 61
