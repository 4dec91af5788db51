"""The names, flags and keys that the last release's manual and `--help` show still hold."""

import json

import pytest
from helpers import SAMPLES
from interface import record

RELEASED = json.loads((SAMPLES / "interface-b911084.json").read_text())


@pytest.fixture(scope="module")
def today():
    return record()


def test_every_released_call_still_binds(today):
    for name, before in RELEASED["names"].items():
        now = today["names"][name]
        in_order = [parameter for parameter in before if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(in_order)] == in_order, name
        assert all(parameter in now for parameter in before), name
        assert all(default is not None or "VAR" in kind for _, kind, default in (p for p in now if p not in before))


def test_every_released_flag_still_parses(today):
    commands = {flag.rpartition(" ")[0] for flag in RELEASED["flags"]}
    for flag, before in RELEASED["flags"].items():
        assert set(before["choices"]) <= set(today["flags"][flag]["choices"]), flag
    for flag, now in today["flags"].items():
        if now["required"] and flag.rpartition(" ")[0] in commands:
            assert RELEASED["flags"][flag]["required"], flag


def test_every_released_key_and_option_is_still_there(today):
    for where, keys in RELEASED["keys"].items():
        assert set(keys) <= set(today["keys"][where]), where
    assert RELEASED["options"].items() <= today["options"].items()
