"""Every reader gives one result however the file was saved, or names the cause."""

import codecs
import csv
import io
import re

import pytest
from file_helpers import saved
from helpers import SAMPLES, WORKED

from accpm_sparse import InputError, read
from accpm_sparse.files.storage import read_solution

TABLES = ["pairs.csv", "stations.csv", "cells.csv", "parameters.csv"]
PLAIN = ["gap.txt", "plants.mps", "plants.lp", "plants.dec"]
JSON = ["gap-v1.json", "gap-v2.json", "telecom-v2.json", "model-v1.json", "gap-solution-v1.json"]
WORDS = re.compile(r"[A-Za-z]+")


def outcome(name, data, folder):
    """What is read when `data` stands in for that sample, beside the samples that go with it."""
    folder.mkdir()
    for each in (*TABLES, "plants.lp", "plants.dec"):
        (folder / each).write_bytes((SAMPLES / each).read_bytes())
    (folder / name).write_bytes(data)
    if "solution" in name:
        gap = read(WORKED / "pg01.json")
        return gap.check(read_solution(folder / name, gap))
    first = {"plants.dec": "plants.lp", "parameters.csv": "stations.csv"}.get(name, name)
    return read(folder / first)._fingerprint()


def assert_same(name, data, tmp_path):
    assert outcome(name, data, tmp_path / "other") == outcome(name, sample(name).encode(), tmp_path / "plain")


def sample(name):
    return (SAMPLES / name).read_text("utf-8")


@pytest.mark.parametrize("name", TABLES + PLAIN + JSON)
@pytest.mark.parametrize(
    "mark, end",
    [
        (b"", "\r"),
        (b"", " \t\n"),
        (b"", "\r\r\n"),  # written on Windows through two layers that each add one
        (codecs.BOM_UTF8, "\r\n"),
    ],
)
def test_marks_and_line_ends(name, mark, end, tmp_path):
    assert_same(name, mark + sample(name).replace("\n", end).encode(), tmp_path)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("head", ["", "sep={}\n", "Plan for May\n\n"])
@pytest.mark.parametrize("separator, decimal", [(";", ","), (";", "."), ("\t", ","), ("|", "."), (",", ",")])
def test_a_tables_separators(name, head, separator, decimal, tmp_path):
    text, rows = io.StringIO(), csv.reader(sample(name).splitlines())
    csv.writer(text, delimiter=separator).writerows([cell.replace(".", decimal) for cell in row] for row in rows)
    assert_same(name, (head.format(separator) + text.getvalue()).encode(), tmp_path)


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("space", ["\t", "   ", "\xa0"])
def test_the_spaces_between_words(name, space, tmp_path):
    assert_same(name, re.sub(" +", space, sample(name)).encode(), tmp_path)


@pytest.mark.parametrize("name", TABLES + PLAIN)
@pytest.mark.parametrize("case", [str.upper, str.lower, str.title])
def test_keywords_and_headers_in_any_case(name, case, tmp_path):
    """A model's names must match those of its .dec, so they stay."""
    names = {"demand", "plant", "a", "b"} if name.startswith("plants") else ()
    text = WORDS.sub(lambda word: word[0] if word[0] in names else case(word[0]), sample(name))
    assert_same(name, text.encode(), tmp_path)


@pytest.mark.parametrize(
    "name, old, new, cause",
    [
        ("gap-v1.json", '"capacity"', '"Capacity"', "'Capacity'"),
        ("gap-v1.json", '"sense"', '"SENSE"', "'SENSE'"),
        ("model-v1.json", '"upper"', '"Upper"', "'Upper'"),
        ("telecom-v2.json", '"existing"', '"EXISTING"', "'EXISTING'"),
        ("gap-solution-v1.json", '"assignment"', '"Assignment"', "'Assignment'"),
        ("gap-v1.json", '"version": 1', '"version": "1"', "version is '1', which is not a whole number"),
        ("gap-v1.json", "\n}", ",\n}", "a comma before the closing bracket"),
        ("gap-v1.json", "{", "// May\n{", "line 1, column 1: not valid JSON: it has no comments"),
        ("gap-v1.json", '"sense"', "\u201csense\u201d", "straight double quotes"),
        ("plants.dec", "plant_a", "PLANT_A", "PLANT_A"),
        ("plants.lp", "3 a1", "3,5 a1", "line 3"),
        ("plants.lp", "2 a1 + 3 a2", "2,5 a1 + 3 a2", "line 6"),
        ("gap.txt", "1 2 3", "1,5 2 3", "left over"),
        ("parameters.csv", "gain,0.25", "gain,0.25\nGain,4", "line 5: the parameter 'gain' is listed twice"),
        ("parameters.csv", "max_power", "Leistung", "max_power is missing"),
        ("parameters.csv", "path_loss", "pathloss", "line 8: .*'pathloss'.* 'path_loss'"),
        ("pairs.csv", "capacity\n", "capacity,Penality\n", "'penality'.* 'penalty'"),
        ("stations.csv", "reach\n", "reach,ruledout\n", "'ruledout'.* 'ruled_out'"),
    ],
)
def test_what_cannot_be_read_is_named(name, old, new, cause, tmp_path):
    assert old in sample(name)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        outcome(name, sample(name).replace(old, new, 1).encode(), tmp_path / "other")


@pytest.mark.parametrize("case", [str.upper, str.lower])
@pytest.mark.parametrize("name", ["plants.mps", "plants.lp"])
def test_a_model_without_an_extension_is_known_in_any_case(name, case, tmp_path):
    plain = read(saved(tmp_path, "plain", sample(name)))
    assert read(saved(tmp_path, "other", case(sample(name))))._fingerprint() == plain._fingerprint()
