"""What one would write with other libraries. As a script: peers.py FOLDER JOBS."""

import multiprocessing
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr


def _with_soundfile(path, seconds):
    with soundfile.SoundFile(path) as file:
        samples = file.read(seconds * file.samplerate, dtype="float32", always_2d=True)
        # Many times faster than mean(axis=1).
        return samples @ np.full(file.channels, 1 / file.channels, np.float32), file.samplerate


def _with_pyav(path, seconds):
    """Through a small queue, which is faster than an array for each frame or one queue for all."""
    import av

    with av.open(path) as file:
        codec, queue, parts, count = file.streams.audio[0].codec_context, av.AudioFifo(), [], 0
        codec.thread_count = 1
        for frame in file.decode(audio=0):
            frame.pts = None
            queue.write(frame)
            count += frame.samples
            if count >= seconds * codec.rate:
                break
            if queue.samples >= 1 << 15:
                parts.append(_mono(queue.read()))
        parts += [_mono(queue.read())] if queue.samples else []
        return np.concatenate(parts)[: seconds * codec.rate], codec.rate


def _mono(frame):
    samples, channels = frame.to_ndarray(), frame.layout.nb_channels
    gain = np.float32((1 if samples.dtype.kind == "f" else 2.0 ** (1 - 8 * samples.itemsize)) / channels)
    planes = samples if frame.format.is_planar else samples.reshape(-1, channels).T
    return np.full(channels, gain) @ planes.astype(np.float32, copy=False)


DECODERS = {"soundfile": _with_soundfile, "PyAV": _with_pyav}


def decode(path, decoder="soundfile"):
    return soxr.resample(*DECODERS[decoder](path, 30), 11025)


def envelope(samples):
    count = min(len(samples) // 110, 3000)
    return samples[: count * 110].reshape(count, 110).std(axis=1, ddof=1, dtype=np.float64)


def ts2vg_edges(series):
    import ts2vg

    return ts2vg.NaturalVG().build(series).edges


def rustygraph_edges(series):
    import rustygraph

    return rustygraph.natural_visibility_edges(series)


def igraph_louvain(count, edges):
    import igraph

    found = igraph.Graph(count, edges if isinstance(edges, list) else edges.tolist()).community_multilevel()
    return found.modularity, len(found)


def networkit_louvain(count, edges):
    import networkit

    graph = networkit.GraphFromCoo(tuple(np.asarray(edges).T.astype(np.uint64, order="C")), n=count)
    found = networkit.community.PLM(graph).run().getPartition()
    return networkit.community.Modularity().getQuality(found, graph), found.numberOfSubsets()


def describe(path, decoder="soundfile"):
    series = envelope(decode(path, decoder))
    edges = ts2vg_edges(series)
    return *igraph_louvain(len(series), edges), 2 * len(edges) / len(series)


def essentia_of_stereo(samples):
    return essentia_sets(samples @ np.full(2, 0.5, np.float32))


def librosa_of_stereo(samples):
    return librosa_sets(soxr.resample(samples @ np.full(2, 0.5, np.float32), 44100, 22050), False)


def essentia_sets(signal):
    """Of mono samples at 44,100 Hz."""
    import essentia

    essentia.log.infoActive = False
    import essentia.standard as es

    window, spectrum, mfcc, flux, crossings = (
        es.Windowing(),
        es.Spectrum(),
        es.MFCC(),
        es.Flux(),
        es.ZeroCrossingRate(),
    )
    frames = []
    for frame in es.FrameGenerator(signal, frameSize=2048, hopSize=1024):
        magnitudes = spectrum(window(frame))
        frames.append([*mfcc(magnitudes)[1], flux(magnitudes), crossings(frame)])
    intervals = es.RhythmExtractor2013(method="degara")(signal)[-1]
    wholes = (each()(signal) for each in (es.OnsetRate, es.Loudness, es.DynamicComplexity, es.Danceability))
    return np.mean(frames, axis=0), es.BpmHistogramDescriptors()(intervals), *wholes


def librosa_sets(clip, with_rhythm_and_structure=True):
    """What librosa has of the four toolbox sets, from one shared spectrogram with our frames."""
    import librosa
    from librosa import feature

    framing = {"n_fft": 2048, "hop_length": 551}
    magnitudes = np.abs(librosa.stft(clip, win_length=1102, window="hamming", **framing))
    powers = magnitudes**2
    mel = librosa.power_to_db(feature.melspectrogram(S=powers, n_mels=40))
    shapes = (
        feature.spectral_centroid,
        feature.spectral_bandwidth,
        feature.spectral_flatness,
        feature.spectral_rolloff,
    )
    mfcc = feature.mfcc(S=mel, n_mfcc=14)
    series = [
        *(each(S=magnitudes) for each in shapes),
        *(each(y=clip, frame_length=1102, hop_length=551) for each in (feature.rms, feature.zero_crossing_rate)),
        mfcc,
        feature.chroma_stft(S=powers),
    ]
    if with_rhythm_and_structure:
        onsets = librosa.onset.onset_strength(S=mel, **framing)
        series.append(feature.tempo(onset_envelope=onsets, hop_length=551, aggregate=None))
        series.append(librosa.segment.agglomerative(mfcc[:, ::2], 8))
    return [(each.mean(axis=-1), each.std(axis=-1)) for each in series]


def sonara_sets(path):
    """Its playlist mode: spectral shape, MFCCs, chroma, key, chords, tempo and beats."""
    import sonara

    return sonara.analyze_file(str(path), mode="playlist")


def cdist_histogram(frame, m, tau=7, p=0.7):
    from scipy.spatial.distance import cdist

    states = np.lib.stride_tricks.sliding_window_view(frame, (m - 1) * tau + 1)[:, ::tau]
    distances, count = cdist(states, states, "sqeuclidean"), len(states)
    recurs = distances <= p * distances.sum() / (count * (count - 1))
    return [np.count_nonzero(recurs.diagonal(lag)) / (count - lag) for lag in range(31, count)]


if __name__ == "__main__":
    folder, jobs = sys.argv[1:]
    with multiprocessing.Pool(int(jobs)) as pool:
        print(pool.map(describe, sorted(Path(folder).iterdir()), 16))
