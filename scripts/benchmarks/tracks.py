"""Duplicates and similar tracks: how many are right, and how long they take."""

import collections
import functools
import itertools
import json
import time

import av
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import soundfile
import soxr
from scipy import fft, signal
from scipy.spatial import distance

import asvd_gpu
from asvd_gpu import analysis
from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.features.base import Clip
from asvd_gpu.features.shared.band_powers import fingerprint_powers
from asvd_gpu.features.shared.one_clip import result_of
from asvd_gpu.fingerprint import code
from asvd_gpu.fingerprint.matching import match, symbols_of
from asvd_gpu.settings import Settings

from .common import milliseconds, run, table

_RATE = 22050
# The codec, its rate and kbit/s, and a band that is raised or lowered: its middle in Hz, and its gain less 1.
_CHANGES = {
    "MP3, 64 kbit/s, bass +6 dB": ("mp3", "libmp3lame", 44100, 64, 100, 1),
    "MP3, 16 kbit/s at 8 kHz": ("mp3", "libmp3lame", 8000, 16, 100, 0),
    "AAC, 32 kbit/s, bass -8 dB": ("m4a", "aac", 22050, 32, 200, -0.6),
    "Opus, 24 kbit/s, 1 kHz +6 dB": ("opus", "libopus", 48000, 24, 1000, 1),
}
_TEMPI, _PITCHES = range(90, 140), 2 ** (np.arange(-3, 4) / 4)
_SONG_FRAMES, _SCRAP_FRAMES, _SONG_COPIES = 6000, 50, 1000


@functools.cache
def _clips(bench, features="recommended"):
    return asvd_gpu.extract([bench.data / folder / "labels.csv" for folder in ("gtzan", "gtzan-ogg")], features)


def _samples(path):
    return soundfile.read(path, 30 * _RATE, dtype="float32")[0]


@functools.cache
def _changed(bench, **excerpt):
    return asvd_gpu.extract(_changed_files(bench), "fingerprint", **excerpt)


@functools.cache
def _changed_files(bench):
    """A copy of each clip, at half the gain and without its first 0 to 10 s."""
    folder, random = bench.work / "changed", np.random.default_rng(0)
    folder.mkdir()
    for number, (path, change) in enumerate(zip(_clips(bench)["path"].to_pylist(), itertools.cycle(_CHANGES.values()))):
        suffix, codec, rate, kilobits, hertz, gain = change
        samples = _samples(path)[random.integers(10 * _RATE) :] / 2
        samples = samples + gain * signal.lfilter(*signal.iirpeak(hertz, 0.7, _RATE), samples)
        with av.open(str(folder / f"{number:03}.{suffix}"), "w") as output:
            stream = output.add_stream(codec, rate, layout="mono", bit_rate=1000 * kilobits)
            frame = av.AudioFrame.from_ndarray(np.float32([soxr.resample(samples, _RATE, rate)]), "fltp", "mono")
            frame.sample_rate, frame.pts = rate, 0
            output.mux([*stream.encode(frame), *stream.encode(None)])
    return folder


@functools.cache
def _versions(bench):
    """For each tempo and pitch, every clip's fingerprint. All clips are brought to exactly that tempo."""
    versions = {}
    for path, bpm in zip(*_clips(bench).select(["path", "bpm"]).to_pydict().values()):
        samples, bpm = _samples(path), float(bpm) / 2 ** np.floor(np.log2(float(bpm) / 80))
        for pitch in _PITCHES:
            recording = ArrayRecording(soxr.resample(samples, _RATE, code.RATE / pitch, "LQ"), code.RATE)
            powers = result_of(fingerprint_powers, Clip(select(recording, 0, "all"), Settings())).T.astype(float)
            for tempo in _TEMPI:
                places = np.arange(0, len(powers) - 1, tempo / bpm / pitch)[:748]
                stretched = np.column_stack([np.interp(places, np.arange(len(powers)), band) for band in powers.T])
                versions.setdefault((tempo, pitch), []).append(code.encode(stretched))
    return versions


def _correlations(codes):
    """Of all pairs, at each shift of up to 10 s, by transforms."""
    symbols = np.array([symbols_of(each.encode()) for each in codes if len(each) == 748])
    spectra = fft.rfft(np.float32(symbols[:, None] >> np.arange(6)[:, None] & 1) * 2 - 1, 1024)
    shifts = np.arange(-250, 251)
    sums = (fft.irfft((own.conj() * spectra[:row]).sum(axis=1))[:, shifts] for row, own in enumerate(spectra))
    return np.concatenate(list(sums)) / 6 / (748 - np.abs(shifts))


def _right_and_false(rows):
    """The score of each changed copy that is linked to its clip, and the number of groups that mix clips."""
    result = analysis.duplicates(rows)
    found = [(group["paths"], min(group["scores"])) for group in result["groups"]]
    mixed = sum(len({path.split("/")[0] for path in paths}) > 1 for paths, _ in found)
    found += [(each["paths"], each["score"]) for each in result["overlaps"] if max(each["shared"]) > 2 / 3]
    scores = collections.defaultdict(float)
    for paths, score in found:
        numbers = {int(path.split("/")[0]) for path in paths}
        if len(numbers) == 1 and any(path.endswith("/copy") for path in paths):
            scores[min(numbers)] = max(scores[min(numbers)], score)
    return dict(scores), mixed


def _library(bench, count):
    """The clips, versions of them, and their changed copies. A path starts with the clip's number."""
    clips, copies = (each["fingerprint_code"].to_pylist() for each in (_clips(bench), _changed(bench)))
    versions = (each for own in _versions(bench).values() for each in enumerate(own)) if count else ()
    rows = [(f"{number}/clip", each) for number, each in enumerate(clips)]
    rows += [(f"{number}/{at}", each) for at, (number, each) in zip(range(count - 2 * len(clips)), versions)]
    rows += [(f"{number}/copy", each) for number, each in enumerate(copies)]
    return pa.table(list(map(list, zip(*rows))), ["path", "fingerprint_code"])


def copies(bench):
    (scores, mixed), rows = _right_and_false(library := _library(bench, 0)), []
    for place, name in enumerate(_CHANGES):
        numbers = range(place, len(library) // 2, len(_CHANGES))
        own = [scores[number] for number in numbers if number in scores]
        rows.append((name, f"{len(own)} of {len(numbers)}", f"{min(own):.2f}", f"{np.median(own):.2f}"))
    chance = _correlations(_versions(bench)[120, 1])
    codes = [symbols_of(each.encode()) for each in library["fingerprint_code"].to_pylist()]
    start = time.process_time()
    pairs = sum(found.is_copy for found in itertools.starmap(match, itertools.combinations(codes, 2)) if found)
    scan = time.process_time() - start
    index = milliseconds({"index": analysis.duplicates}, [library], 3)["index"] / 1000
    sets = {
        name: functools.partial(asvd_gpu.describe, sample_rate=code.RATE, features=name)
        for name in ("fingerprint", "asvd")
    }
    cost = milliseconds(sets, [soxr.resample(clip, _RATE, code.RATE) for clip in bench.clips[::5]], 5)
    return table(["The copy", "Found", "Lowest score", "Median"], rows) + (
        f"\n\nGroups that mix recordings: {mixed}. Comparing all pairs finds {pairs} copies too, and takes "
        f"{scan / index:.0f} times as long. Between {len(chance):,} pairs of different clips at exactly 120 BPM, the "
        f"correlation has a deviation of {chance.std():.3f} and reaches {chance.max():.2f} at the best of 501 shifts. "
        f"From samples at 11,025 Hz, a fingerprint takes {cost['fingerprint']:.1f} ms, where `asvd` takes "
        f"{cost['asvd']:.1f}, and has {max(map(len, codes))} bytes."
    )


def neighbours(bench):
    rows, baseline = [], "multiscale,spectral,rhythm"
    more = "recommended,dfa,spectral,rhythm"
    choices = {"the same sets": baseline, "`recommended`": None, f"`{more}`": more, "`asvd` alone": "asvd"}
    every = _clips(bench, more)
    for name, clips in (("208 clips, 5 genres", every[100:]), ("308 clips, 10 genres", every)):
        paths, genres = clips["path"].to_pylist(), np.array(clips["label"].to_pylist())
        artists = np.array([artist or path for artist, path in zip(clips["artist"].to_pylist(), paths)])
        columns = [each for each in clips.column_names if each.startswith(tuple(baseline.split(",")))]
        values = np.array([clips[each].to_numpy() for each in columns], float).T
        cosines = distance.pdist(np.nan_to_num((values - np.nanmean(values, 0)) / np.nanstd(values, 0)), "cosine")
        orders = {f"Cosines of `{baseline}`": distance.squareform(cosines).argsort()[:, 1:61]}
        for title, features in choices.items():
            found = (analysis.similar(clips, path, 60, features=features)["matches"] for path in paths)
            orders[f"`similar` with {title}"] = np.array([[paths.index(each["path"]) for each in own] for own in found])
        for title, order in orders.items():
            is_other, is_alike = artists[order] != artists[:, None], genres[order] == genres[:, None]
            among_others = is_alike[is_other & (is_other.cumsum(axis=1) <= 5)].mean()
            rows.append((name, title, f"{among_others:.1%}", f"{(is_alike & is_other)[:, :5].mean():.1%}"))
    return table(["Collection", "Method", "Five by other artists: same genre", "Five nearest: both"], rows)


def _with_descriptors(bench, library):
    """Each row has its clip's, with noise."""
    random, clips = np.random.default_rng(0), _clips(bench)
    rows = clips.take([int(path.split("/")[0]) for path in library["path"].to_pylist()])
    columns = dict(zip(rows.column_names, rows.columns)) | dict(zip(library.column_names, library.columns))
    for name in rows.column_names[rows.column_names.index("asvd_modularity") :]:
        if pa.types.is_floating(rows[name].type):
            values = rows[name].to_numpy()
            columns[name] = pa.array(values + random.normal(0, np.nanstd(values), len(values)), from_pandas=True)
    path = bench.work / "library.parquet"
    pq.write_table(pa.table(columns, rows.schema), path, 4000, compression="zstd", use_dictionary=False)
    return path


def many_tracks(bench):
    rows, song = [], bench.data / "songs" / "vibe-ace.ogg"
    for count in (25_000, 50_000, 100_000):
        scores, mixed = _right_and_false(library := _library(bench, count))
        path = _with_descriptors(bench, library)
        commands = {"`duplicates`": ["duplicates", path, "--json"]}
        if count == 100_000:
            analysis.similar(_clips(bench), song)  # Which compiles what it needs.
            commands["`similar`, a file of the table"] = ["similar", path, "0/clip"]
            commands["`similar`, a new file"] = ["similar", path, song]
            commands["`report`"] = ["report", path, "-o", bench.work / "r.html", "--overwrite"]
        for name, arguments in commands.items():
            done = run("-m", "asvd_gpu", *arguments)
            found = (f"{len(scores)} of {len(_changed(bench))}", mixed) if name == "`duplicates`" else ("", "")
            rows.append((name, f"{count:,}", f"{done.seconds:.1f}", f"{done.megabytes:,.0f}", *found))
    return table(["Command", "Tracks", "s", "Peak MB", "Copies found", "False groups"], rows)


def _made_up_songs(bench, count, random):
    """Fingerprints of four minutes, from scraps of 2 s of the clips' versions at one tempo, with a chorus in each."""
    scraps = collections.defaultdict(list)
    for (tempo, _), codes in _versions(bench).items():
        scraps[tempo] += [symbols_of(each.encode()) for each in codes]
    scraps = [np.lib.stride_tricks.sliding_window_view(np.concatenate(each), _SCRAP_FRAMES) for each in scraps.values()]
    for number in range(count):
        own = scraps[number % len(scraps)]
        song = own[random.integers(len(own), size=_SONG_FRAMES // _SCRAP_FRAMES)].ravel()
        song[3000:3750] = _with_wrong_bits(song[1000:1750], 0.1, random)
        yield song


def _with_wrong_bits(symbols, share, random):
    flips = np.packbits(random.random((len(symbols), 6), np.float32) < share, axis=1, bitorder="little")[:, 0]
    return np.where(symbols < code.BLANK, symbols ^ flips, symbols)


def _write_songs(bench, path, count):
    """The first songs each hold a real clip, of which a changed 10 s are a file too. The next thousand have a copy."""
    random, alphabet = np.random.default_rng(0), np.frombuffer(code.ALPHABET, np.uint8)
    clips = [symbols_of(each.encode()) for each in _clips(bench)["fingerprint_code"].to_pylist()]
    leaks = _changed(bench, offset=5, duration=10)["fingerprint_code"].to_pylist()

    def rows():
        for number, song in enumerate(_made_up_songs(bench, count, random)):
            if number < len(clips):
                song[4000:][: len(clips[number])] = clips[number]
                yield f"{number}/leak", leaks[number]
            elif number < len(clips) + _SONG_COPIES:
                yield f"{number}/copy", alphabet[_with_wrong_bits(song[25:], 0.1, random)].tobytes().decode()
            yield f"{number}/song", alphabet[song].tobytes().decode()

    schema, remaining = pa.schema({"path": pa.string(), "fingerprint_code": pa.string()}), rows()
    with pq.ParquetWriter(path, schema, compression="zstd", use_dictionary=False) as writer:
        while batch := list(itertools.islice(remaining, 2000)):
            writer.write_table(pa.table(list(map(list, zip(*batch))), schema=schema))


def many_songs(bench):
    rows, path = [], bench.work / "songs.parquet"
    analysis.duplicates(_library(bench, 0), any_speed=True)  # Which compiles.
    for count, options in ((10_000, []), (10_000, ["--any-speed"]), (100_000, [])):
        _write_songs(bench, path, count)
        done = run("-m", "asvd_gpu", "duplicates", path, "--json", *options)
        result = json.loads(done.output)
        found = [[each.split("/") for each in own["paths"]] for own in (*result["groups"], *result["overlaps"])]
        right = collections.Counter(own[0][1] for own in found if len({number for number, _ in own}) == 1)
        rows.append(
            (
                " ".join([f"{count:,}", *(f"`{each}`" for each in options)]),
                f"{done.seconds:.0f}",
                f"{done.megabytes:,.0f}",
                f"{right['copy']:,} of {_SONG_COPIES:,}",
                f"{right['leak']} of {len(_clips(bench))}",
                len(found) - right.total(),
            )
        )
    return table(["Songs", "s", "Peak MB", "Copies found", "Leaks found", "False pairs"], rows)
