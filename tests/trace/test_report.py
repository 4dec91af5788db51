"""Results and traces as a notebook, pandas and the report show them."""

import re

import accpm_generators
import pytest
from helpers import SAMPLES

from accpm_sparse import Model, load_trace, solve
from accpm_sparse.cli.main import main


@pytest.fixture(scope="module")
def traced(tmp_path_factory):
    path, model = tmp_path_factory.mktemp("traced") / "run.h5", accpm_generators.lot_sizing(8, 8, seed=1)
    model.name = "<i>lots</i>"
    return solve(model, trace=path, engine="decomposition", node_limit=20), path


def test_a_result_in_a_notebook_keeps_names_as_text():
    page = solve(Model([1], [[1]], [-1], row_names=["<script>"]))._repr_html_()
    assert "infeasible" in page and "&lt;script&gt;" in page and "<script" not in page


def test_a_trace_in_a_notebook(traced):
    result, path = traced
    page = load_trace(path)._repr_html_()
    assert "&lt;i&gt;lots" in page and "<i>" not in page and "pricing by lot sizing" in page and "<img" in page
    assert f"{result.objective:.12g}" in result._repr_html_()


def test_every_table_goes_to_pandas_and_the_time_adds_up(traced):
    result, path = traced
    frames = load_trace(path).to_dataframes()
    assert list(frames) == ["rounds", "nodes", "incumbents", "cuts", "time"]
    assert frames["incumbents"]["objective"].iloc[-1] == result.objective
    time = frames["time"].groupby("activity")["seconds"].sum()
    assert time.sum() == pytest.approx(load_trace(path).result["seconds"]) and time.min() >= 0
    assert time["master"] == pytest.approx(frames["rounds"]["master_seconds"].sum(), abs=1e-5)


def test_the_report_splits_the_time_of_old_traces_too(traced, tmp_path, capsys):
    traces = str(traced[1]), str(SAMPLES / "trace-v1.h5")
    assert main(["trace", "report", *traces, "-o", str(tmp_path / "run.html")]) == 0
    widths = re.findall(r"width: ([\d.]+)%; height", (tmp_path / "run.html").read_text())
    assert sum(map(float, widths)) == pytest.approx(200, abs=1)
    assert main(["trace", "export", traces[1], "--table", "time"]) == 0
    assert ",tree and heuristics," in capsys.readouterr().out


def test_a_run_without_rounds_has_a_report(tmp_path):
    solve(accpm_generators.lot_sizing(2, 3), trace=tmp_path / "run.h5", engine="highs")
    assert main(["trace", "report", str(tmp_path / "run.h5")]) == 0
    assert "<img" not in load_trace(tmp_path / "run.h5")._repr_html_()
