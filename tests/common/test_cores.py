"""The default threads are those that the process may run."""

import os

from dca.engine.settings import checked_settings


def default_threads():
    return checked_settings("auto", "highs", True, 0, 0, None).threads


def test_the_default_follows_the_affinity(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {3, 5, 8}, raising=False)
    assert default_threads() == 3
    monkeypatch.delattr(os, "sched_getaffinity")
    assert default_threads() == 128
