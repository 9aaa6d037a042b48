"""Which recordings and people each side of a split gets."""

from types import SimpleNamespace

import pytest

from firmware_bridge.errors import MudriveError
from host.evaluation import protocols, starter


def by_day(names, train_days=None):
    splits = protocols._by_day("wearer", [SimpleNamespace(name=name) for name in names.split()], train_days)
    return [tuple(" ".join(recording.name for recording in side) for side in split) for split in splits]


def test_each_day_is_tested_on_all_those_before_it():
    assert by_day("c a b") == [("c", "a"), ("c a", "b")]
    assert by_day("20260302 2026-03-01 2025-12-31") == [
        ("2025-12-31", "2026-03-01"),
        ("2025-12-31 2026-03-01", "20260302"),
    ]
    assert by_day("20260302 undated") == [("20260302", "undated")]


def test_train_days_are_the_first_ones_and_all_the_rest_are_tested():
    assert by_day("a b c d", train_days=2) == [("a b", "c d")]
    with pytest.raises(MudriveError, match="none to test on"):
        by_day("20260302-a 20260302-b")


def test_a_prior_without_a_person_pools_all_the_others(monkeypatch):
    monkeypatch.setattr(starter, "pool_people", lambda people, **_: "".join(each.person for each in people))
    assert starter.prior_without("c", [SimpleNamespace(person=name) for name in "abcdef"]) == "abdef"
