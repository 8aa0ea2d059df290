import csv

import numpy as np
import pandas as pd
import pytest

from jaxwave import export_csv
from tests.analysis.tables import runs


def test_pandas_reads_back_the_codes_and_the_numbers(tmp_path):
    table = runs(["0001", "1111"], lambda run: np.inf if run["hs"] == 2 else 1 / 3)
    export_csv(table, tmp_path / "runs.csv")
    back = pd.read_csv(tmp_path / "runs.csv")
    assert back["model"].str.removeprefix("esn ").tolist() == table["model"].tolist()
    assert back["record"].tolist() == table["record"].tolist()
    assert back["run_id"].tolist() == table["run_id"].tolist()
    np.testing.assert_allclose(back["nrms"], table["nrms"], rtol=1e-15)
    assert table["model"].iloc[0] == "0001"


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@A1", "\t=1", "007", "1e5", "NA", "True"])
def test_a_name_is_neither_a_formula_nor_a_number(tmp_path, name):
    export_csv(pd.DataFrame({"record": [name], "skill": [-0.5]}), tmp_path / "t.csv")
    assert pd.read_csv(tmp_path / "t.csv").iloc[0].tolist() == [f"'{name}", -0.5]


def test_a_name_stays_in_its_cell(tmp_path):
    name = 'bøye;=1,"2"\n=3'
    export_csv(pd.DataFrame({"record": [name]}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8-sig", newline="") as stream:
        assert list(csv.reader(stream, delimiter=";")) == [["record"], [name]]


def test_a_pivot_keeps_its_index_and_its_codes(tmp_path):
    export_csv(runs(["0001"]).pivot_table("nrms", "hs", "model"), tmp_path / "t.csv")
    assert list(pd.read_csv(tmp_path / "t.csv")) == ["hs", "esn 0001"]
