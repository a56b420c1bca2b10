"""A rerun computes only the sets that a table lacks."""

import dataclasses
import json
import logging

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asvd_gpu import AsvdError, toolbox
from asvd_gpu.features import dfa
from tests import sounds
from tests.asvd_only import extract
from tests.conftest import computed


def counting(log, name="mine", version=1, value=1):
    """A set that notes each call in a file."""

    def note(sound):
        with open(log, "a") as file:
            file.write(".")
        return value

    return toolbox.feature_set(name, {"value": note}, version=version)


def marked(path, column="asvd_edges"):
    """Gives a column values that no run computes, to show whether it is computed again."""
    table = pq.read_table(path)
    marks = pa.array([-7] * len(table), table[column].type)
    pq.write_table(table.set_column(table.column_names.index(column), column, marks), path)


@pytest.mark.parametrize("excerpt", [{}, {"window": 1}])
@pytest.mark.parametrize(("first", "then"), [("asvd", "asvd,beat"), ("dfa,tonal", "asvd"), ("beat", "multiscale,aspd")])
def test_added_sets_give_the_table_of_one_run(collection, tmp_path, excerpt, first, then):
    (collection / "bad.wav").touch()
    sounds.write(collection / "silent.wav", [0.0] * 999)
    extract(collection, first, output=tmp_path / "t.parquet", **excerpt)
    table = extract(collection, then, output=tmp_path / "t.parquet", **excerpt)
    assert table.equals(extract(collection, f"{first},{then}", **excerpt))


def test_only_the_new_set_is_computed_and_fewer_sets_drop_nothing(collection, tmp_path):
    path = tmp_path / "t.parquet"
    extract(collection, output=path)
    marked(path)
    both = extract(collection, "asvd,tonal", output=path, key_method="toolbox")
    assert both["asvd_edges"].to_pylist() == [-7] * 6 and both["tonal_change_mean"].null_count == 0
    assert computed(collection, output=path) == (both, 0)
    sounds.write(collection / "rock" / "9.wav", sounds.music())
    table, count = computed(collection, output=path)
    assert count == 1 and table[6:].equals(extract(collection / "rock" / "9.wav", "asvd,tonal", key_method="toolbox"))
    with pytest.raises(AsvdError, match="--key-method toolbox instead of peaks"):
        extract(collection, "tonal", output=path)


def test_a_set_of_ones_own_that_is_not_named_stays_and_is_completed_later(collection, tmp_path):
    path, mine = tmp_path / "t.parquet", counting(tmp_path / "calls")
    extract(collection, ["asvd", mine], output=path)
    sounds.write(collection / "rock" / "9.wav", sounds.music())
    table = extract(collection, "dfa", output=path)
    assert table["mine_value"].to_pylist() == [1] * 6 + [None] and table["unfinished_sets"][6].as_py() == ["mine"]
    assert "mine: not computed yet" in table["warnings"][6].as_py()[-1]
    table = extract(collection, [mine], output=path)
    assert (tmp_path / "calls").read_text() == "." * 7 and table.equals(extract(collection, ["asvd,dfa", mine]))


def test_a_corrected_set_is_computed_again_and_that_is_said(collection, tmp_path, monkeypatch, caplog):
    path = tmp_path / "t.parquet"
    extract(collection, "asvd,dfa", output=path)
    marked(path), marked(path, "dfa_alpha")
    with monkeypatch.context() as patch, caplog.at_level(logging.INFO, "asvd_gpu"):
        patch.setattr(dfa, "DFA", dataclasses.replace(dfa.DFA, version=3))
        table = extract(collection, output=path)
    assert "The set dfa has changed from version 2 to 3" in caplog.text
    assert table["asvd_edges"].to_pylist() == [-7] * 6 and table["dfa_alpha"] == extract(collection, "dfa")["dfa_alpha"]
    assert json.loads(table.schema.metadata[b"asvd"])["feature_sets"] == {"asvd": 2, "dfa": 3}
    with pytest.raises(AsvdError, match="version 3 of dfa, from a newer"):
        extract(collection, output=path)


def test_old_values_of_a_file_that_is_away_are_kept_until_it_is_back(collection, tmp_path):
    path, log = tmp_path / "t.parquet", tmp_path / "calls"
    extract(collection, [counting(log)], output=path)
    (collection / "jazz").rename(tmp_path / "away")
    table = extract(collection, [counting(log, version=2, value=2)], output=path)
    assert (
        table["mine_value"].to_pylist() == [1, 1, 1, 2, 2, 2] and "another version" in table["warnings"][0][0].as_py()
    )
    (tmp_path / "away").rename(collection / "jazz")
    table, count = computed(collection, [counting(log, version=2, value=2)], output=path)
    assert count == 3 and table["mine_value"].to_pylist() == [2] * 6 and table["warnings"].to_pylist() == [[]] * 6


def test_a_set_that_failed_is_tried_again_and_an_undefined_one_is_not(collection, tmp_path):
    def flaky(sound):
        if len(sound.data) < 2.3 * sound.rate and not (tmp_path / "mended").exists():
            raise MemoryError
        return float("nan") if len(sound.data) > 3 * sound.rate else 1

    path, sets = tmp_path / "t.parquet", ["asvd", toolbox.feature_set("mine", {"value": flaky})]
    table = extract(collection, sets, output=path)
    assert table["unfinished_sets"].to_pylist() == [["mine"]] * 2 + [[]] * 4 and table["asvd_edges"].null_count == 0
    marked(path)
    (tmp_path / "mended").touch()
    table, count = computed(collection, sets, output=path)
    assert count == 2 and table["mine_value"].to_pylist() == [1] * 5 + [None]
    assert table["asvd_edges"].to_pylist() == [-7] * 6 and [len(each) for each in table["warnings"]] == [0] * 5 + [1]


def test_a_failed_import_shows_in_the_summary_and_the_exit_status(asvd, collection, tmp_path, monkeypatch):
    (tmp_path / "broken").mkdir()
    (tmp_path / "broken" / "sitecustomize.py").write_text(
        "import sys; sys.modules['asvd_gpu.dsp.fused.signals'] = None"
    )
    command = "extract", collection, "-o", "t.parquet", "--features", "asvd,spectral", "--json"
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path / "broken"))
        done = asvd(*command, status=1)
    assert json.loads(done.stdout)["unfinished_rows"] == 6 and "spectral: unexpected" in done.stderr
    assert json.loads(asvd(*command).stdout)["unfinished_rows"] == 0
    assert pq.read_table(tmp_path / "t.parquet").equals(extract(collection, "asvd,spectral"))


def add_with_pyarrow(path):
    pq.write_table(pq.read_table(path).append_column("stars", pa.array(range(7))), path)


def add_with_pandas(path):
    pd.read_parquet(path).assign(stars=range(7)).to_parquet(path)


@pytest.mark.parametrize("add", [add_with_pyarrow, add_with_pandas])
def test_a_users_column_stays_with_its_files(collection, tmp_path, add):
    path = tmp_path / "t.parquet"
    (collection / "z.wav").touch()
    extract(collection, output=path)
    add(path)
    (collection / "jazz" / "0.wav").unlink()
    (collection / "jazz" / "1.wav").rename(collection / "rock" / "8.wav")
    sounds.write(collection / "rock" / "0.wav", sounds.music(3, 50))
    sounds.write(collection / "rock" / "5.wav", sounds.music(3, 51))
    table = extract(collection, "dfa", output=path)
    assert table["stars"].to_pylist() == [2, 3, 4, 5, None, 1, 6]
    assert table.drop_columns("stars").equals(extract(collection, "asvd,dfa"))
    assert computed(collection, output=path) == (table, 1)
    pq.write_table(table.append_column("beat_bpm", table["stars"]), path)
    with pytest.raises(AsvdError, match="column beat_bpm of your own"):
        extract(collection, "beat", output=path)


def test_graphs_can_be_saved_later(collection, tmp_path):
    table = extract(collection, "asvd,dfa", output=tmp_path / "t.parquet")
    assert extract(collection, output=tmp_path / "t.parquet", save_graphs=tmp_path / "g.parquet").equals(table)
    assert extract(tmp_path / "g.parquet").equals(extract(collection))


def test_a_users_set_may_keep_a_name_that_a_later_set_of_ours_has(collection, tmp_path):
    path, mine = tmp_path / "t.parquet", counting(tmp_path / "log", "fingerprint", "1.1", 7)
    extract(collection / "jazz", [mine], output=path)
    table = extract(collection / "jazz", "asvd", output=path)
    assert table["fingerprint_value"].to_pylist() == [7] * 3 and "fingerprint_code" not in table.column_names
    with pytest.raises(AsvdError, match="another set named fingerprint"):
        extract(collection / "jazz", "recommended", output=path)


def test_windows_that_were_dropped_come_back_and_cost_no_other_set(collection, tmp_path):
    path, mine = tmp_path / "t.parquet", counting(tmp_path / "calls")
    table = extract(collection, ["asvd", mine], output=path, window=1)
    pq.write_table(table.slice(1), path, row_group_size=3)
    table = extract(collection, "dfa", output=path, window=1)
    assert table["unfinished_sets"].to_pylist() == [["mine"]] + [[]] * (len(table) - 1)
    assert table["mine_value"].null_count == 1
    assert extract(collection, [mine], output=path, window=1).equals(extract(collection, ["asvd,dfa", mine], window=1))


@pytest.mark.parametrize(("generation", "is_repaired"), [(1, False), (2, True)])
def test_windows_that_format_3_has_updated_are_computed_again(collection, tmp_path, generation, is_repaired):
    path = tmp_path / "t.parquet"
    table = extract(collection, "asvd,fingerprint", window=1)
    metadata = json.loads(table.schema.metadata[b"asvd"]) | {"format": 3, "generation": generation}
    pq.write_table(table.replace_schema_metadata({"asvd": json.dumps(metadata)}), path)
    marked(path)
    assert extract(collection, output=path, window=1).equals(table) == is_repaired
    assert computed(collection, output=path, window=1)[1] == 0


def test_an_own_set_named_quality_is_never_taken_for_ours(collection, tmp_path):
    own = toolbox.feature_set("quality", {"lufs": toolbox.rms})
    table = extract(collection, ["asvd", own], output=tmp_path / "t.parquet")
    assert extract(collection, "tonal", output=tmp_path / "t.parquet")["quality_lufs"].equals(table["quality_lufs"])
    with pytest.raises(AsvdError, match="another set named quality"):
        extract(collection, "quality", output=tmp_path / "t.parquet")
