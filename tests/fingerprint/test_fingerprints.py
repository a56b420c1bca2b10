import itertools

import numpy as np
import pytest
import soundfile
from scipy import signal, sparse
from scipy.sparse import csgraph

from asvd_gpu import describe
from asvd_gpu.fingerprint.code import ALPHABET, _looks_back
from asvd_gpu.fingerprint.index import Fingerprints, find_pairs
from asvd_gpu.fingerprint.matching import match, match_at_any_speed, slowed, symbols_of
from asvd_gpu.fingerprint.stretches import correlation
from asvd_gpu.graph.grid import to_grid
from tests import naive, sounds
from tests.sounds import RATE

TIMES = np.arange(12 * RATE) / RATE


def code(samples, rate=RATE, **options):
    return describe(samples, rate, "fingerprint", **options)["fingerprint_code"]


def matched(first, second):
    found = match(*(symbols_of((each or "").encode()) for each in (first, second)))
    return found if found and found.is_copy else None


def text(symbols):
    return bytes(ALPHABET[each] for each in symbols)


def noisy(symbols, share, random):
    return symbols ^ (random.random((len(symbols), 6)) < share) @ 2 ** np.arange(6)


def test_a_bit_says_on_which_side_a_point_sees_more():
    series = np.random.default_rng(0).normal(size=80).cumsum()
    earlier, later = np.array(list(naive.natural_edges(to_grid(series).tolist()))).T
    balance = np.bincount(later, minlength=80) - np.bincount(earlier, minlength=80)
    assert np.array_equal(_looks_back(series)[balance != 0], balance[balance != 0] > 0)


def test_a_recording_that_is_encoded_in_parts_changes_only_at_their_borders(monkeypatch):
    samples = sounds.music(50) + sounds.noise(50) / 30
    whole = code(samples)
    monkeypatch.setattr("asvd_gpu.fingerprint.code._FRAMES_AT_ONCE", 400)
    in_parts = code(samples)
    assert len(in_parts) == len(whole) and 0 < sum(map(str.__ne__, whole, in_parts)) < 0.1 * len(whole)


def test_correlation_is_that_of_the_bits_where_both_have_sound():
    random = np.random.default_rng(0)
    for shift in (-500, -99, -1, 0, 7, 120, 500):
        first, second = (random.integers(72, size=size, dtype=np.uint8) for size in (200, 300))
        pairs = [(a, second[at + shift]) for at, a in enumerate(first) if 0 <= at + shift < 300]
        signs = [1 - 2 * ((a ^ b) >> bit & 1).item() for a, b in pairs if max(a, b) < 64 for bit in range(6)]
        assert correlation(first, second, shift) == pytest.approx((np.mean(signs or [0]), len(signs) / 6))


def test_gain_changes_nothing_and_a_whole_recording_is_covered(monkeypatch):
    song = sounds.music(50)
    assert code(song) == code(song / 1024) and len(whole := code(song, duration="all")) == 50 * 25 - 2
    monkeypatch.setattr("asvd_gpu.audio.excerpt._SHORT_SECONDS", 1)
    monkeypatch.setattr("asvd_gpu.audio.excerpt._KEEP_LOW_RATES_SECONDS", 1)
    assert code(song, duration="all") == whole, "also as a stream"


@pytest.mark.parametrize(("codec", "name", "rate"), [("libmp3lame", "a.mp3", 44100), ("aac", "a.m4a", 16000)])
def test_a_copy_is_found_at_its_shift(tmp_path, codec, name, rate):
    song = sounds.music(16)
    changed = signal.resample_poly(signal.lfilter([0.3], [1, -0.6], song[round(3.3 * RATE) :]), rate, RATE)
    sounds.encode(tmp_path / name, np.int16(20000 * np.c_[changed, changed]), rate, codec, bit_rate=64_000)
    found = matched(code(tmp_path / name, None), code(song))
    assert found.longest.score > 0.6 and np.diff(found.longest.starts) / 25 == pytest.approx(3.3, abs=0.1)


def test_real_music_matches_its_copy_and_nothing_else_at_its_tempo(data):
    codes, copies = [], []
    for line in (data / "gtzan/labels.csv").read_text().splitlines():
        if line.startswith(("disco", "hiphop", "pop")):
            song, bpm = soundfile.read(data / "gtzan" / line.partition(",")[0])[0], float(line.split(",")[-2])
            rate = round(RATE * 110 / bpm / 25) * 25
            codes.append(code(song, rate))
            copies.append(code(signal.lfilter([1, -0.9], 1, song[100_000:]), rate))
    assert len(codes) == 30 and all(map(matched, codes, copies))
    assert not any(itertools.starmap(matched, itertools.combinations(codes, 2)))


def test_songs_that_share_their_drums_and_their_silence_stay_apart():
    drums = np.resize(sounds.noise(0.5) * np.exp(-np.arange(RATE // 2) / 1500), len(TIMES))
    codes = [code(np.r_[np.zeros(15 * RATE), 5 * drums + sounds.music(12, seed)]) for seed in range(8)]
    assert all(codes) and not any(itertools.starmap(matched, itertools.combinations(codes, 2)))


@pytest.mark.parametrize(
    "sound",
    [
        np.zeros(len(TIMES)),
        sounds.tone(440, 12),
        sounds.tone(55, 12, range(1, 50)),
        sounds.tone(697, 12) + sounds.tone(1209, 12),
        sounds.tone(1000, 12) * (TIMES % 1 < 0.5),
        np.round(3000 * sounds.tone(997, 12) + sounds.noise(12) * 5),
        signal.chirp(TIMES, 20, 12, 10_000, "logarithmic"),
        sounds.music(5),
        np.r_[np.zeros(10 * RATE), sounds.music(3)],
    ],
)
def test_silence_tones_and_short_clips_have_no_fingerprint(sound):
    row = describe(sound, RATE, "fingerprint")
    assert row["fingerprint_code"] is None and row["warnings"]


def test_a_shared_loop_is_not_enough():
    random = np.random.default_rng(0)
    loop, tune = np.tile(random.integers(64, size=12), 60), random.integers(64, size=720)
    for shared, is_copy in ((loop, False), (tune, True)):
        assert bool(match(*(symbols_of(text(noisy(shared, 0.08, random))) for _ in "ab"))) == is_copy


def packed(codes):
    prints = Fingerprints.blank(np.array(list(map(len, codes))))
    for number, symbols in enumerate(codes):
        prints.at(number)[:] = symbols
    prints.scramble_blanks()
    return prints


def groups_of(count, pairs):
    return csgraph.connected_components(
        sparse.coo_array((np.ones(len(pairs)), np.transpose(pairs)[:2]), (count, count))
    )[1]


def test_the_index_finds_what_comparing_all_pairs_finds():
    random = np.random.default_rng(0)
    songs = [random.integers(64, size=random.integers(400, 750)) for _ in range(25)]
    codes = [
        text(noisy(songs[random.integers(25)][random.integers(150) :], random.uniform(0, 0.07), random))
        for _ in range(60)
    ]
    codes = list(map(symbols_of, [*codes, b"", b"~" * 700, b"~" * 700, b"A" * 700, b"\xff<>" * 5000, *[codes[0]] * 40]))
    expected = [pair for pair in itertools.combinations(range(len(codes)), 2) if match(codes[pair[0]], codes[pair[1]])]
    pairs = find_pairs(packed(codes), np.zeros(len(codes), int), lambda done: None)
    assert np.array_equal(groups_of(len(codes), pairs), groups_of(len(codes), expected)) and 70 < len(pairs) < 130


def test_a_jingle_in_every_file_gives_few_pairs_and_hides_no_copy():
    random = np.random.default_rng(0)
    jingle = random.integers(64, size=300)
    episodes = [np.r_[noisy(jingle, 0.03, random), random.integers(64, size=1500)] for _ in range(300)]
    episodes.append(noisy(episodes[123], 0.05, random))
    pairs = find_pairs(packed(episodes), np.zeros(301, int), lambda done: None)
    assert len(np.unique(pairs[:, :2])) == 301 and len(pairs) < 5 * 301 and [123, 300] in pairs[:, :2].tolist()


def test_the_pairs_link_all_files_with_a_jingle_although_it_has_two_forms():
    random = np.random.default_rng(0)
    jingle = random.integers(64, size=300)
    forms = [noisy(jingle, 0.07, random) for _ in range(2)]
    episodes = [np.r_[forms[number % 2], random.integers(64, size=1500)] for number in range(200)]
    pairs = find_pairs(packed(episodes), np.zeros(200, int), lambda done: None)
    assert len(set(groups_of(200, pairs))) == 1


@pytest.mark.parametrize("seed", range(10))
def test_passages_are_placed_and_counted(seed):
    random = np.random.default_rng(seed)
    song, other = random.integers(64, size=(2, 6000), dtype=np.uint8)
    start, place = random.integers(5750, size=2)
    other[place : place + 250] = noisy(song[start : start + 250], 0.1, random)
    found = match(song, other)
    assert found.longest.starts == pytest.approx((start, place), abs=12) and not found.is_copy
    assert found.shares == pytest.approx([250 / 6000] * 2, rel=0.1)
    edit = match(song, np.uint8(noisy(np.r_[song[:1500], song[3000:4000], song[5000:]], 0.1, random)))
    assert edit.is_copy and edit.shares == pytest.approx((3500 / 6000, 1), abs=0.02)
    speed = random.uniform(0.97, 1.03)
    smooth = np.repeat(song[:2000], 3)  # As real fingerprints are.
    fast = match_at_any_speed(smooth, slowed(smooth, 1 / speed))
    assert fast.speed == pytest.approx(speed, abs=3e-4) and min(fast.shares) > 0.97


def test_hours_that_share_ten_seconds_or_all_but_their_cuts():
    random = np.random.default_rng(0)
    show, other = random.integers(64, size=(2, 200_000), dtype=np.uint8)
    other[7000:7250] = show[123_456:][:250]
    ((_, _, *hint),) = find_pairs(packed([show, other]), np.zeros(2, int), lambda done: None).tolist()
    assert match(show, other, tuple(hint)).longest.starts == pytest.approx((123_456, 7000), abs=5)
    without_adverts = show[np.arange(len(show)) % 9000 > 1000]
    assert match(show, without_adverts).shares == pytest.approx((len(without_adverts) / len(show), 1), abs=0.01)


def test_a_song_that_repeats_itself_is_matched_at_its_true_shift():
    random = np.random.default_rng(0)
    verse, chorus, bridge = random.integers(64, size=(3, 400))
    song = np.r_[verse, chorus, verse, chorus, bridge, chorus]
    found = match(*(np.uint8(noisy(each, 0.05, random)) for each in (song[700:], song)))
    assert np.diff(found.longest.starts) == 700 and found.shares[0] > 0.99
