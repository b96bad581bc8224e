"""Blanquero and Carrizosa's examples, and Horst and Thoai's models."""

import json

import numpy as np
import pytest

from polydc import reproduce
from polydc.reproduce import compromise, files, goal, weber
from polydc.reproduce.experiment import Settings
from polydc.reproduce.layout import sheet
from polydc.reproduce.runner import run_cell


def test_the_expected_values_are_the_independent_ones(shared):
    answers = json.loads((shared / "expected.json").read_text())["blanquero-carrizosa"]["answers"]
    ours = {"weber": weber.VALUE}
    for name, module in ("goal", goal), ("compromise", compromise):
        ours |= {f"{name} p={p:g}": value for p, value in module.VALUES.items()}
    assert ours == {name: answer["value"] for name, answer in answers.items()}


@pytest.mark.parametrize(("name", "count"), [("weber", 3), ("goal", 50), ("models", 10)])
def test_every_cell_is_proven_and_drawn(command, tmp_path, name, count):
    pytest.importorskip("matplotlib")
    run = command("reproduce", name, "--json", "--out", tmp_path)
    rows = run.json["rows"]
    assert run.code == 0 and len(rows) == count
    assert {(row["status"], row["fault"]) for row in rows} == {("optimal", None)}
    assert (tmp_path / f"{name}.png").stat().st_size > 20_000
    if name == "weber":
        assert [row["t"] for row in rows] == pytest.approx([0.28527629] * 3, abs=1e-6)


def test_the_monotone_decomposition_halves_the_iterations(tmp_path):
    pytest.importorskip("matplotlib")
    experiment = reproduce.load("compromise")
    assert len(experiment.cells) == 360
    cells = np.reshape(experiment.cells, (2, -1))[:, [0, 30, 90, 179]].ravel()
    records = [run_cell(cell, Settings()) for cell in cells]
    assert not any(record.mark for record in records)
    assert all(record.result.gap <= 1e-10 * record.result.value for record in records)
    general, monotone = np.reshape([r.figures["iterations"] for r in records], (2, -1)).mean(axis=1)
    assert 0.45 < monotone / general < 0.6
    assert "4 of 4" in sheet(experiment, records, Settings()).markdown()
    files.write_tables(tmp_path, experiment, records, Settings())
    assert (tmp_path / "compromise.png").exists()
