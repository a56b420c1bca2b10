"""Deleting the needless files loses no sound, and leaves the best copy."""

import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import soundfile
import soxr

from asvd_gpu import AsvdError, analysis, extract
from tests import sounds
from tests.sounds import RATE

CD = 44100
pytestmark = pytest.mark.filterwarnings("ignore::asvd_gpu.AsvdWarning")


def fingerprinted(*inputs, **options):
    return extract(list(inputs), "fingerprint", jobs=1, **options)


def needless(folder, *tables, **options):
    """The listed paths, and the result."""
    output = folder.parent / f"{folder.name}.txt"
    result = analysis.duplicates(*(tables or [fingerprinted(folder)]), output=output, overwrite=True, **options)
    return [Path(line) for line in output.read_text().splitlines()], result


def listed_names(folder, *tables, **options):
    return sorted(str(path.relative_to(folder)) for path in needless(folder, *tables, **options)[0])


def ffmpeg(*arguments):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs the command ffmpeg")
    subprocess.run(["ffmpeg", "-v", "error", "-nostdin", *map(str, arguments)], check=True)


def singing(seconds, seed, rate=RATE):
    """Held notes with overtones, and a rest after every third. Its deviation is about 1 while it sounds."""
    pitches = 220 * 2 ** (np.random.default_rng(seed).integers(12, size=int(seconds / 0.4) + 1) / 12)
    notes = [5 * sounds.tone(each, 0.4, range(1, 9), rate) * np.hanning(round(0.4 * rate)) for each in pitches]
    return np.concatenate([note * (number % 4 < 3) for number, note in enumerate(notes)])[: round(seconds * rate)]


def hi_hats(count, seed):
    return np.diff(sounds.noise((count + 4) / RATE, seed), 4) * np.exp(-25 * (np.arange(count) / RATE % 0.2))


def between(sound, start, end, rate=RATE):
    times = np.arange(len(sound)) / rate
    return (start <= times) & (times < end)


EDITS = {
    "preview": lambda song, seed: song[2 * RATE : 10 * RATE],
    "a second shorter": lambda song, seed: song[:-RATE],
    "without its first half second": lambda song, seed: song[RATE // 2 :],
    "cut in the middle": lambda song, seed: song[~between(song, 6, 6.5)],
    "another ending": lambda song, seed: np.r_[song[: -2 * RATE], sounds.music(2, seed)],
    "a hidden track": lambda song, seed: np.r_[song, np.zeros(3 * RATE), sounds.music(1, seed) / 30],
    "faded out": lambda song, seed: song * np.linspace(len(song) / RATE / 3, 0, len(song)).clip(max=1),
    "a word muted": lambda song, seed: song * ~between(song, 5, 5.3),
    "a word added": lambda song, seed: song + song.std() / 2 * singing(len(song) / RATE, seed) * between(song, 5, 5.6),
    "sung over": lambda song, seed: song + song.std() / 3 * singing(len(song) / RATE, seed),
    "with hi-hats": lambda song, seed: song + song.std() * hi_hats(len(song), seed),
    "in a mix": lambda song, seed: np.r_[sounds.music(7, seed), song],
}


def random_library(folder, random):
    """Writes the files. Returns the name of the recording that each one holds, by its real path."""
    holds = {}

    def place(suffix):
        path = folder / random.choice(["Albums", "Downloads"]) / f"{random.integers(10**9)}{suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    for seed in random.integers(10**6, size=2):
        song = sounds.music(13, seed)
        edits = random.choice(list(EDITS), 3, replace=False)
        for edit, sound in {"": song, **{name: EDITS[name](song, seed + 1) for name in edits}}.items():
            for _ in range(random.integers(1, 4)):
                copy = np.r_[np.zeros(random.choice([0, 0, 777, RATE])), sound * random.uniform(0.3, 1)]
                holds[sounds.write(place(random.choice([".wav", ".flac", ".mp3"])), copy)] = f"{seed} {edit}"
    for path in random.choice(list(holds), 6):
        link = place(path.suffix)
        random.choice([os.symlink, os.link, shutil.copy])(path, link)
        holds.setdefault(link.resolve(), holds[path])
    return holds


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_deleting_the_list_loses_no_recording(tmp_path, seed):
    random, folder = np.random.default_rng(seed), tmp_path.resolve() / "library"
    holds = random_library(folder, random)
    (tmp_path / "alias").symlink_to(folder)
    tables = [fingerprinted(folder), *([fingerprinted(tmp_path / "alias")] if seed % 2 else [])]
    gone, replaced = random.choice(list(holds), (2, 3), replace=False)
    for path in [*gone, *replaced]:
        path.unlink()
        del holds[path]
    for path in replaced:
        holds[sounds.write(path, sounds.music(13, random.integers(10**6)))] = str(path)

    listed, _ = needless(folder, *tables)
    for path in listed:
        path.unlink()
    left = [path for path in holds if path.exists()]
    assert {holds[path] for path in left} == set(holds.values())
    # It also finds what there is to find. The MP3s have so few bits that some cannot be confirmed.
    lossless = {path.stat().st_ino: holds[path] for path in left if path.suffix != ".mp3"}
    assert len(set(lossless.values())) == len(lossless) and listed


@pytest.mark.parametrize("name", ["jazz/jazz.00002", "metal/metal.00003", "classical/classical.00007"])
def test_no_edit_of_real_music_is_a_copy(data, tmp_path, name):
    song = soundfile.read(data / "gtzan" / f"{name}.flac", 14 * RATE)[0]
    song = song / np.abs(song).max() / 2
    folder = tmp_path / "music"
    sounds.write(folder / "song.flac", song)
    sounds.write(folder / "copy.mp3", song)
    for edit, change in EDITS.items():
        sounds.write(folder / f"{edit}.flac", change(song, 1))
    listed, result = needless(folder)
    assert listed == [folder / "copy.mp3"] and len(result["groups"]) == 1
    assert len({path for each in result["overlaps"] for path in each["paths"]}) > len(EDITS)


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_another_name_of_the_kept_file_is_reported_and_not_listed(tmp_path, link):
    folder = tmp_path / "music"
    link(sounds.write(folder / "real.flac", sounds.music(8)), folder / "alias.flac")
    listed, result = needless(folder)
    (group,) = result["groups"]
    assert not listed and not os.path.islink(group["keep"]) and len(list(filter(None, group["notes"]))) == 1
    shutil.copy(folder / "real.flac", folder / "a copy.flac")
    assert listed_names(folder) == ["a copy.flac"]


def test_a_link_is_not_kept_in_place_of_a_file(tmp_path):
    folder = tmp_path / "music"
    sounds.write(folder / "song.mp3", sounds.music(8))
    (folder / "link.flac").symlink_to(sounds.write(tmp_path / "elsewhere.flac", sounds.music(8)))
    listed, result = needless(folder)
    assert not listed and result["groups"][0]["keep"] == str(folder / "song.mp3")


def test_two_old_tables_cannot_list_each_others_kept_file(tmp_path):
    folder = tmp_path / "music"
    (tmp_path / "alias").symlink_to(folder)
    tables = []
    for seed, (root, order) in enumerate([(folder, "ab"), (tmp_path / "alias", "ba")]):
        for name in order:
            sounds.write(folder / f"{name}.wav", sounds.music(8, seed))
        tables.append(fingerprinted(*(root / f"{name}.wav" for name in order)))
    listed, result = needless(folder, pa.concat_tables(tables))
    assert len(result["groups"]) == 2 and len({path.name for path in listed}) < 2


def test_what_cannot_be_opened_or_holds_more_is_reported_and_not_listed(tmp_path):
    folder = tmp_path / "music"
    song = np.int16(30000 * np.column_stack([sounds.music(8, 0, CD)] * 2))
    for name in ("gone.flac", "song.mp3"):
        sounds.write(folder / name, song / 32768, CD)
    sounds.encode(folder / "video.mp4", song, CD, "aac", picture=True)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(folder / "gone.flac", "packed.flac")
    table = fingerprinted(folder, folder / "video.mp4", tmp_path / "a.zip")
    (folder / "gone.flac").unlink()
    listed, result = needless(folder, table)
    (group,) = result["groups"]
    assert not listed and group["keep"] == str(folder / "song.mp3") and len(set(group["notes"])) == 4


def test_a_table_of_excerpts_does_not_make_an_edit_needless(tmp_path):
    folder = tmp_path / "music"
    sounds.write(folder / "album.flac", sounds.music(20))
    sounds.write(folder / "other.flac", np.r_[sounds.music(20)[: 12 * RATE], sounds.music(8, 1)])
    assert not listed_names(folder, fingerprinted(folder, duration=10))


def test_copies_are_confirmed_beside_an_edit_that_links_them_at_other_shifts(tmp_path):
    folder, song = tmp_path / "music", sounds.music(40)
    for number, cut in enumerate(range(4, 40, 8)):
        sounds.write(folder / f"{2 * number}.flac", song[~between(song, cut, cut + 3)])
        sounds.write(folder / f"{2 * number + 1}.flac", np.r_[np.zeros(300 * number), song * (1 - number / 9)])
    assert listed_names(folder) == ["3.flac", "5.flac", "7.flac", "9.flac"]


def test_a_copy_at_another_speed_is_reported_and_not_listed(data, tmp_path):
    folder, song = tmp_path / "music", soundfile.read(data / "gtzan" / "pop" / "pop.00001.flac")[0] / 2
    sounds.write(folder / "a.flac", song)
    sounds.write(folder / "b.flac", soxr.resample(song, 1.02 * RATE, RATE))
    listed, result = needless(folder, any_speed=True)
    assert not listed and result["groups"][0]["notes"] == [None, "it runs at another speed"]


def test_each_channel_must_agree(tmp_path):
    folder = tmp_path / "music"
    for seed in (1, 2):
        side = singing(8, seed) / 20
        sounds.write(folder / f"{seed}.flac", sounds.music(8)[:, None] + np.column_stack([side, -side]))
    assert not listed_names(folder)


def damaged(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 3000] = bytes(3000)
    path.write_bytes(content)


def through(*options, suffix=".mp3", saved=()):
    def write(path, song):
        ffmpeg("-i", path.with_stem("good"), *options, encoded := path.parent.with_suffix(suffix))
        ffmpeg("-i", encoded, *saved, path)

    return write


SHAPED = "-af", "aresample=osf=s16:dither_method=shibata"
WORSE = {
    "damaged": lambda path, song: damaged(sounds.write(path, song, CD)),
    "mono": lambda path, song: sounds.write(path, song.mean(axis=1), CD),
    "the left channel": lambda path, song: sounds.write(path, song[:, 0], CD),
    "mono in two channels": lambda path, song: sounds.write(path, song @ np.full((2, 2), 0.5), CD),
    "one-sided": lambda path, song: sounds.write(path, song * [1, 0], CD),
    "eight bits": lambda path, song: sounds.write(path, song, CD, subtype="PCM_S8"),
    "sixteen bits": lambda path, song: sounds.write(path, song, CD, subtype="PCM_16"),
    "half the rate": lambda path, song: sounds.write(path, soxr.resample(song, CD, RATE), RATE),
    "overdriven": lambda path, song: sounds.write(path, (3 * song).clip(-1, 1), CD, subtype="PCM_24"),
    "from a poor MP3, with shaped dither": through("-b:a", "64k", saved=SHAPED),
    "from an MP3": through("-b:a", "128k"),
}


@pytest.fixture(scope="module")
def stereo(data):
    song = soundfile.read(data / "songs" / "vibe-ace.ogg", 10 * CD, 10 * CD)[0]
    return 0.8 * song / np.abs(song).max()


def test_the_better_file_is_kept_even_outside_the_preferred_folder(stereo, tmp_path):
    for number, (name, write) in enumerate(WORSE.items()):
        folder = tmp_path / str(number)
        sounds.write(folder / "good.flac", stereo, CD, subtype="PCM_24")
        write(folder / "bad.flac", stereo)
        (folder / "bad").mkdir()
        (folder / "bad.flac").rename(folder / "bad" / "song.flac")
        assert listed_names(folder, prefer=folder / "bad") == ["bad/song.flac"], name


def test_a_loud_master_is_kept_before_its_encodings(stereo, tmp_path):
    folder = tmp_path / "music"
    master = sounds.write(folder / "master.flac", 0.97 * (4 * stereo).clip(-1, 1), CD)
    encodings = {"a.m4a": "256k", "a.mp3": "320k", "a.ogg": "160k", "a.opus": "64k"}
    ffmpeg("-i", master, *(part for name, rate in encodings.items() for part in ("-b:a", rate, folder / name)))
    assert listed_names(folder) == list(encodings)


def test_tags_come_before_the_preferred_folder_and_that_before_the_order(tmp_path, asvd):
    folder = tmp_path / "music"
    for name in ("Downloads", "Records", "Records 2"):
        sounds.write(folder / name / "song.flac", sounds.music(8))
    table = fingerprinted(folder, output=tmp_path / "t.parquet")
    assert "Downloads/song.flac" not in listed_names(folder, table)
    asvd("duplicates", "t.parquet", "-o", "a.txt", "--prefer", "music/Records", "--prefer", "music/Downloads")
    lines = (tmp_path / "a.txt").read_text().splitlines()
    assert [Path(line).parent.name for line in lines] == [
        "Downloads",
        "Records 2",
    ]
    with soundfile.SoundFile(folder / "Records 2" / "song.flac", "w", RATE, 1) as file:
        file.title = "Song"
        file.write(sounds.music(8))
    assert "Records 2/song.flac" not in listed_names(folder, table, prefer=folder / "Records")
    with pytest.raises(AsvdError, match="no such folder"):
        analysis.duplicates(table, prefer=folder / "Recods")
