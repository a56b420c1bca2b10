"""Stereo songs in the formats that collections hold, beside a plain script."""

import functools
import itertools
from typing import NamedTuple

import av
import numpy as np
import soundfile
import soxr

from asvd_gpu.audio.recording import open_recording
from asvd_gpu.storage.opening import open_file
from asvd_gpu.system.cores import usable_cores

from . import peers
from .common import describe_first_excerpt, milliseconds, run, table


class Format(NamedTuple):
    suffix: str
    codec: str | None
    """FFmpeg's encoder; libsndfile writes the others."""
    options: dict = {}  # noqa: RUF012
    rate: int = 44100
    container_options: dict = {}  # noqa: RUF012


FORMATS = {
    "MP3, 128 kbit/s": Format("mp3", "libmp3lame", {"b": "128k"}),
    "MP3, variable rate (V2)": Format("mp3", "libmp3lame", {"flags": "+qscale", "global_quality": "236"}),
    "MP3, 320 kbit/s": Format("mp3", "libmp3lame", {"b": "320k"}),
    "MP3, 192 kbit/s, 48 kHz": Format("mp3", "libmp3lame", {"b": "192k"}, 48000),
    "MP3, 192 kbit/s, no length header": Format("mp3", "libmp3lame", {"b": "192k"}, 44100, {"write_xing": "0"}),
    "WAV": Format("wav", None),
    "WAV, 48 kHz": Format("wav", None, rate=48000),
    "FLAC": Format("flac", None),
    "FLAC, 24 bits at 96 kHz": Format("flac", None, {"subtype": "PCM_24"}, 96000),
    "AAC, 256 kbit/s": Format("m4a", "aac", {"b": "256k", "aac_coder": "fast"}),
    "ALAC": Format("m4a", "alac"),
    "Vorbis": Format("ogg", None),
    "Opus, 128 kbit/s": Format("opus", "libopus", {"b": "128k"}, 48000),
}
MP3S = [name for name in FORMATS if name.startswith("MP3")]


def write_as(path, samples, kind):
    """From 44.1 kHz stereo."""
    samples = soxr.resample(samples, 44100, kind.rate) if kind.rate != 44100 else samples
    samples = samples.clip(-1, 1)
    samples = 0.9 * samples if "subtype" in kind.options else (0.9 * 32767 * samples).astype(np.int16)
    blocks = [samples[start : start + 4096] for start in range(0, len(samples), 4096)]
    if not kind.codec:
        with soundfile.SoundFile(path, "w", kind.rate, 2, **kind.options) as file:
            for block in blocks:
                file.write(block)
        return
    with av.open(path, "w", container_options=kind.container_options) as file:
        stream = file.add_stream(kind.codec, kind.rate, kind.options, layout="stereo")
        if kind.codec == "alac":
            stream.codec_context.format = "s16p"
        for number, block in enumerate(blocks):
            frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "s16", "stereo")
            frame.sample_rate, frame.pts = kind.rate, 4096 * number
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))


@functools.cache
def songs_as(bench, name, seconds=None):
    paths = []
    for song in sorted(bench.data.glob("songs/*")):
        paths.append(bench.work / f"{song.stem}, {name.replace('/', '')}, {seconds}.{FORMATS[name].suffix}")
        write_as(paths[-1], soundfile.read(song, 44100 * seconds if seconds else -1, dtype="float32")[0], FORMATS[name])
    return paths


@functools.cache
def long_songs_as(bench, name):
    """Three songs of about four minutes. Each is all the recordings end to end, from another start."""
    recordings = [soundfile.read(song, dtype="float32")[0] for song in sorted(bench.data.glob("songs/*"))]
    paths = []
    for number, seconds in enumerate((227.3, 240, 252.7)):
        samples = np.concatenate(2 * [*recordings[number:], *recordings[:number]])
        paths.append(bench.work / f"song {number}, {name.replace('/', '')}.{FORMATS[name].suffix}")
        write_as(paths[-1], samples[: round(44100 * seconds)], FORMATS[name])
    return paths


def long_mp3(bench, minutes):
    """A song's frames again and again."""
    frames, path = songs_as(bench, MP3S[-1], 30)[0].read_bytes(), bench.work / "long.mp3"
    path.write_bytes(frames[frames.index(b"\xff\xfb") :] * (2 * minutes))
    return path


def formats(bench):
    rows = []
    for name, kind in FORMATS.items():
        decoders = ["PyAV"] if kind.suffix == "m4a" else list(peers.DECODERS)
        jobs = {"decode": peers.decode, "describe": peers.describe}
        theirs = {key: functools.partial(jobs[key[0]], decoder=key[1]) for key in itertools.product(jobs, decoders)}
        times = milliseconds({"ours": describe_first_excerpt} | theirs, songs_as(bench, name), 9)
        ours, (decode, script) = times["ours"], (min(times[job, each] for each in decoders) for job in jobs)
        rows.append(
            (name, f"{ours:.1f}", f"{script:.1f}", f"{script / ours:.1f}", f"{decode:.1f}", f"{ours / decode:.2f}")
        )
    header = ["File to row", "Ours, ms", "Script, ms", "Times faster", "Decoding + soxr, ms", "Ours over that"]
    return table(header, rows)


def _packets(path):
    """Those of the first 30 s, and a function that decodes them with the named decoder."""
    with av.open(path) as file:
        stream = file.streams.audio[0]
        packets = list(itertools.takewhile(lambda each: each.pts * each.time_base < 30, file.demux(stream)))
        extradata, rate = stream.codec_context.extradata, stream.codec_context.sample_rate

    def decode(name):
        codec = av.CodecContext.create(name, "r")
        codec.extradata, codec.sample_rate, codec.layout, codec.thread_count = extradata, rate, "stereo", 1
        for packet in packets:
            codec.decode(packet)

    return len(packets), decode


def _read(path):
    with open_file(str(path), None) as file, open_recording(file) as recording:
        for _ in recording.read(0, 30 * recording.rate):
            pass


def decoders(bench):
    """Where the time goes in the formats that FFmpeg decodes, and whether another decoder would be faster."""
    rows = []
    for name, codec in {
        "AAC, 256 kbit/s": "aac",
        "Vorbis": "vorbis",
        "Opus, 128 kbit/s": "opus",
        "ALAC": "alac",
    }.items():
        paths = songs_as(bench, name)
        packets = {path: _packets(path) for path in paths}
        jobs = {"row": describe_first_excerpt, "read": _read, "codec": functools.partial(_decode, packets, codec)}
        if codec == "opus":
            jobs["libopus"] = functools.partial(_decode, packets, "libopus")
        if codec in ("opus", "vorbis"):
            jobs["libsndfile"] = lambda path: soundfile.read(
                path, 30 * soundfile.info(path).samplerate, dtype="float32"
            )
        if codec == "alac":  # libsndfile has Apple's decoder, but only for CAF files.
            for path, song in zip(paths, songs_as(bench, "WAV", 30)):
                soundfile.write(path.with_suffix(".caf"), soundfile.read(song, dtype="int16")[0], 44100, "ALAC_16")
            jobs["libsndfile"] = lambda path: soundfile.read(path.with_suffix(".caf"), dtype="int16")
        times = milliseconds(jobs, paths, 9)
        row, read, decode = (times.pop(key) for key in ("row", "read", "codec"))
        others = ", ".join(f"{key} {each:.0f}" for key, each in times.items())
        count = np.mean([each[0] for each in packets.values()])
        rows.append((name, f"{count:,.0f}", f"{row:.0f}", f"{decode:.0f}", f"{read - decode:.1f}", others))
    return table(
        ["Format", "Packets", "Row, ms", "Of that, the decoder", "Opening and packets", "Other decoders, ms"], rows
    )


def _decode(packets, name, path):
    packets[path][1](name)


def files(bench):
    originals = [path for name in MP3S[:3] for path in songs_as(bench, name)]
    folder = bench.links("library/album", bench.file_count, originals)
    bench.extract(originals[0])  # Compiles.
    cores = usable_cores()
    jobs = {
        "`asvd extract`": lambda count: bench.extract(folder, "--jobs", count),
        "The script, with soundfile": lambda count: run(peers.__file__, folder, count),
    }
    seconds = {}
    for _, count, name in itertools.product(range(2), (1, cores), jobs):
        seconds[name, count] = min(seconds.get((name, count), np.inf), jobs[name](count).seconds)
    rows = [
        (
            name,
            *(f"{bench.file_count / seconds[name, count]:.0f}" for count in (1, cores)),
            *(f"{seconds[name, count] / seconds['`asvd extract`', count]:.1f}" for count in (1, cores)),
        )
        for name in jobs
    ]
    header = [f"{bench.file_count:,} MP3s", "Files/s, 1 job", f"{cores} jobs", "Time over ours, 1 job", f"{cores} jobs"]
    commands = ["-m", "asvd_gpu", "--help"], ["-m", "asvd_gpu", "describe", originals[0]], ["-c", "import numba"]
    starts = [min(run(*command).seconds for _ in range(5)) for command in commands]
    return table(header, rows) + (
        "\n\n`asvd --help` takes {:.2f} s and `asvd describe` {:.2f} s; importing Numba alone takes {:.2f} s."
    ).format(*starts)


def stereo_clips(bench):
    signals = [soxr.resample(clip[:660_000], 22050, 44100) for clip in bench.clips]
    return [np.column_stack([left, 0.7 * left + 0.3 * right]) for left, right in zip(signals, signals[::-1])]


def low_band(bench):
    """Edge counts from the low band, beside those from all that the library decodes."""
    groups = {"Songs, from every tenth second": [], "Clips": [], "Those clips between digital silence": []}
    for name in MP3S:
        for path in songs_as(bench, name):
            groups["Songs, from every tenth second"] += _edge_errors(path, name, 10)
    for number, clip in enumerate(stereo_clips(bench)):
        name, path, silence = MP3S[number % len(MP3S)], bench.work / "clip.mp3", np.zeros((997 * (number + 2), 2))
        for group, samples in zip(list(groups)[1:], (clip, np.concatenate([silence, clip[: 20 * 44100], silence]))):
            write_as(path, samples, FORMATS[name])
            groups[group] += _edge_errors(path, name, 60)
    rows = [(group, f"{errors.count(0)} of {len(errors)}", f"{max(errors):.3%}") for group, errors in groups.items()]
    return table(["MP3s at the five settings above", "Edge counts equal", "Largest difference"], rows)


def _edge_errors(path, name, step):
    samples, rate = peers.DECODERS["PyAV" if FORMATS[name].container_options else "soundfile"](path, 3600)
    offsets = range(0, len(samples) // rate - 10, step)
    edges = [
        [describe_first_excerpt(*source, offset=at)["asvd_edges"] for at in offsets]
        for source in ([path], [samples, rate])
    ]
    return [abs(ours / theirs - 1) for ours, theirs in zip(*edges)]
