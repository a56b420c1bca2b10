"""Whatever happens to a library and its table between runs, the table equals a fresh extraction."""

import itertools
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from asvd_gpu import extract
from asvd_gpu.table import publishing
from asvd_gpu.table.reading import parts_of, read_table
from tests import sounds

NAMES = [f"{folder}/{number}.wav" for folder in "ab" for number in range(4)]
ROWS = {"files": {}, "windows": {"window": 0.3}, "segments": {"segments": "from,to"}}
choices, lengths = st.integers(0, 99), st.sampled_from([0.6, 0.6, 0.9, 1.5])
keeps_time = st.booleans()


class Library(RuleBasedStateMachine):
    """Many of its files have the same size and time. A user's cell names the sound and the row that it was made for."""

    def __init__(self, rows):
        super().__init__()
        self.root, self.options = Path(tempfile.mkdtemp()), ROWS[rows]
        self.music, self.seeds = self.root / "music", itertools.count()
        self.sounds, self.sets = {}, {"asvd"}
        self.cells = {}  # By sound and position.
        self.stored_sounds = set()

    @initialize(output=st.sampled_from(["t.parquet", "t/"]), seconds=st.lists(lengths, min_size=4, max_size=4))
    def start(self, output, seconds):
        self.output = f"{self.root}/{output}"
        for name, length in zip(("a/0.wav", "a/1.wav", "a/2.wav", "b/0.wav"), seconds):
            self.write(name, length)
            (self.music / name).with_name("cover.jpg").touch()
        self.run()
        if seconds[0] < 1:
            self.add_column()

    def teardown(self):
        try:
            self.run()
        finally:
            shutil.rmtree(self.root)

    def write(self, name, seconds, keeps_time=True):
        self.sounds[name] = seed = next(self.seeds)
        path = sounds.write(self.music / name, sounds.noise(seconds, seed))
        if keeps_time:
            os.utime(path, (1e9, 1e9))

    def pick(self, choice):
        return sorted(self.sounds)[choice % len(self.sounds)]

    def rename(self, old, new):
        (self.music / old).replace(self.music / new)
        self.sounds[new] = self.sounds.pop(old)

    def inputs(self):
        if "segments" not in self.options:
            return self.music
        spans = ("0,0.2", "0.2,0.5", "0.1,")
        lines = [f"music/{name},{span}\n" for span in spans for name in sorted(self.sounds)]
        (self.root / "list.csv").write_text("path,from,to\n" + "".join(lines))
        return self.root / "list.csv"

    def update(self, named="asvd", **options):
        self.sets.add(named)
        return extract(self.inputs(), named, output=self.output, jobs=1, **self.options, **options)

    def keys(self, table):
        for row in table.select(["path", "segment_s", "start_s"]).to_pylist():
            yield self.sounds["/".join(row["path"].split("/")[-2:])], row["segment_s"] or row["start_s"] or 0

    def run(self, named="asvd"):
        table = self.update(named)
        fresh = extract(self.inputs(), self.sets, jobs=1, **self.options)
        assert table.select(fresh.column_names).to_pylist() == fresh.to_pylist()
        if "note" in table.column_names:
            present = {cell for (sound, _), cell in self.cells.items() if sound in self.sounds.values()}
            for key, cell in zip(self.keys(table), table["note"].to_pylist()):
                if key[0] in self.stored_sounds:
                    assert cell == self.cells.get(key)
                else:  # In the place of a sound that is gone, a new one cannot be told from an edit.
                    assert cell is None or cell not in present
            gone = {cell for (sound, _), cell in self.cells.items() if sound not in self.sounds.values()}
            self.cells = {key: cell for key, cell in self.cells.items() if cell not in gone}
            self.cells |= {key: cell for key, cell in zip(self.keys(table), table["note"].to_pylist()) if cell}
        self.stored_sounds = set(self.sounds.values())
        return table

    @rule(named=st.sampled_from(["asvd", "dfa", "fingerprint", "tonal"]))
    def add_set(self, named):
        self.run(named)

    @rule()
    def add_column(self):
        self.run()
        for part in parts_of(self.output):
            table = pq.read_table(part)
            self.cells |= {key: f"sound {key[0]} at {key[1]}" for key in self.keys(table)}
            table = table.drop_columns(["note"] if "note" in table.column_names else [])
            notes = pa.array([self.cells[key] for key in self.keys(table)], pa.string())
            pq.write_table(table.append_column("note", notes), part, row_group_size=2)

    @rule(name=st.sampled_from(NAMES), seconds=lengths, keeps_time=keeps_time)
    def add_or_replace(self, name, seconds, keeps_time):
        self.write(name, seconds, keeps_time)

    @rule(choice=choices, keeps_time=keeps_time)
    def edit(self, choice, keeps_time):
        before = self.run()
        name = self.pick(choice)
        self.write(name, soundfile.info(self.music / name).duration, keeps_time)
        assert self.run().to_pydict().get("note") == before.to_pydict().get("note")

    @precondition(lambda self: len(self.sounds) > 2)
    @rule(choice=choices, shifts=st.booleans())
    def delete(self, choice, shifts):
        names = sorted(self.sounds)[choice % len(self.sounds) :]
        (self.music / names[0]).unlink()
        del self.sounds[names[0]]
        for new, old in itertools.pairwise(names if shifts else ()):
            self.rename(old, new)

    @precondition(lambda self: len(self.sounds) > 2)
    @rule(choice=choices, name=st.sampled_from(NAMES))
    def move(self, choice, name):
        self.rename(self.pick(choice), name)

    @rule(first=choices, second=choices)
    def swap(self, first, second):
        first, second = self.pick(first), self.pick(second)
        for old, new in [(first, "a/x"), (second, first), ("a/x", second)] if first != second else ():
            self.rename(old, new)

    @rule()
    def swap_folders(self):
        for old, new in ("ax", "ba", "xb"):
            (self.music / old).rename(self.music / new)
        self.sounds = {{"a": "b", "b": "a"}[name[0]] + name[1:]: sound for name, sound in self.sounds.items()}

    @rule(folder=st.sampled_from("ab"), renames=st.booleans())
    def unplug(self, folder, renames):
        before = self.run()
        names = [name for name in sorted(self.sounds) if name[0] == folder]
        if renames and len(names) > 1:
            self.swap(*map(sorted(self.sounds).index, names[:2]))
        (self.music / folder).rename(self.root / "away")
        try:
            assert self.update().equals(before)
        finally:
            (self.root / "away").rename(self.music / folder)

    @rule(choice=choices, share=st.sampled_from([0, 0.5]))
    def cut_for_one_run(self, choice, share):
        before, path = self.run(), self.music / self.pick(choice)
        whole = path.read_bytes()
        path.write_bytes(whole[: int(share * len(whole))])
        self.run()
        path.write_bytes(whole)
        assert self.run().to_pydict().get("note") == before.to_pydict().get("note")

    @rule(choice=choices)
    def drop_a_row(self, choice):
        self.run()
        part = parts_of(self.output)[0]
        table = pq.read_table(part)
        if len(table) > 1 and "note" not in table.column_names:
            pq.write_table(table.filter([row != choice % len(table) for row in range(len(table))]), part)

    @rule(named=st.sampled_from(["asvd", "dfa"]))
    def interrupt(self, named):
        before = read_table(self.output)
        interruption = mock.patch.object(publishing.TableWriter, "publish", side_effect=KeyboardInterrupt)
        with interruption, pytest.raises(KeyboardInterrupt):
            self.update(named)
        assert read_table(self.output).equals(before)


@pytest.mark.parametrize("rows", ROWS)
def test_any_history_ends_in_a_fresh_extraction_with_the_users_cells(monkeypatch, rows):
    monkeypatch.setattr(publishing.TableWriter, "_group_rows", 2)
    monkeypatch.setattr(publishing, "PART_ROWS", 3)
    examples = int(os.environ.get("ASVD_TEST_HISTORIES", 10))
    # Shrinking a failure would take many minutes.
    options = settings(max_examples=examples, stateful_step_count=12, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Library(rows), settings=options)
