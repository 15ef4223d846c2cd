"""A cached value comes back whole or not at all, and is the same on every rank."""

from pathlib import Path

import pytest

from dendmem.io import json_cache
from dendmem.io.json_cache import JsonCache


def test_a_saved_value_is_loaded_exactly():
    cache = JsonCache(Path("new/value.json"))
    assert cache.load(dict) is None
    cache.save({"rate_hz": 0.1 + 0.2})
    assert cache.load(dict) == {"rate_hz": 0.1 + 0.2}


@pytest.mark.parametrize("content", [b"", b'{"a": ', b"\xff\xfe\xfd", b"[1]", b"{}", b"null"])
def test_a_damaged_file_counts_as_missing(content):
    Path("value.json").write_bytes(content)
    assert JsonCache(Path("value.json")).load(lambda saved: saved.pop("a")) is None


def test_a_cache_that_cannot_be_written_stays_empty():
    Path("taken").write_text("a file")
    cache = JsonCache(Path("taken/value.json"))
    cache.save([1])
    assert cache.load(list) is None


def test_a_later_rank_follows_the_first_and_writes_nothing(monkeypatch):
    monkeypatch.setattr(json_cache, "is_first_rank", lambda: False)
    path = Path("value.json")
    JsonCache(path).save([2])
    JsonCache(path, lambda share: [None, share]).save([3])
    assert JsonCache(path).load(list) == [2]
    assert JsonCache(path, lambda share: [[1], share]).load(list) == [1]
    assert JsonCache(path, lambda share: [None, share]).load(list) is None
