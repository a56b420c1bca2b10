"""Files of each released format, made from four synthetic clips. They must open in every later release."""

import shutil

import pyarrow.parquet as pq
import pytest

from asvd_gpu import analysis, extract
from tests.conftest import ROOT

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize(
    ("name", "place"), [("table-1.parquet", "t.parquet"), ("journal-1", "t.parquet.unfinished/journal")]
)
def test_a_run_goes_on_from_a_stored_table_or_journal(tmp_path, name, place):
    (tmp_path / place).parent.mkdir(exist_ok=True)
    shutil.copy(STORED / name, tmp_path / place)
    table = extract(
        STORED / "graphs-1.parquet",
        output=tmp_path / "t.parquet",
        backend="cpu",
        progress=lambda done, total: pytest.fail("the stored rows were not taken"),
    )
    assert table.equals(pq.read_table(STORED / "table-1.parquet"))


def test_stored_graphs_and_models():
    table = extract(STORED / "graphs-1.parquet", backend="cpu")
    assert table.equals(pq.read_table(STORED / "table-1.parquet"))
    assert [row["label"] for row in analysis.predict(STORED / "model-1.skops", table)["predictions"]] == [*"aabb"]
