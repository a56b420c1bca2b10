import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from asvd_gpu import AsvdError
from asvd_gpu import toolbox as tb
from tests import sounds
from tests.sounds import RATE

SOUND = tb.audio(sounds.music(8), RATE)
WHOLE_AUDIO_ONLY = {"audio", "beats", "dfa", "filterbank", "frames", "onsets", "segment", "segment_similarity"}
WHOLE_AUDIO_ONLY |= {"attack_slope", "attack_time"}
NO_OPERATORS = {"feature_set", "features", "operator", "product", "save"}
TOO_LARGE = {"delay_embedding", "recurrence_plot"}
OPERATORS = sorted({name for name in tb.__all__ if name.islower()} - NO_OPERATORS - TOO_LARGE)


def test_only_the_missing_steps_are_done(tmp_path):
    path = sounds.write(tmp_path / "a.wav", SOUND.data, subtype="FLOAT")
    chained = tb.mfcc(tb.spectrum(tb.frames(tb.audio(path))))
    for source in ((path,), (str(path),), (SOUND.data, RATE), ((SOUND.data, RATE),), (tb.frames(path),)):
        assert np.array_equal(tb.mfcc(*source), chained)
    assert str(tb.key(tb.key_strength(tb.chromagram(tb.spectrum(path))))) == str(tb.key(path))
    assert float(tb.tempo(tb.onset_curve(tb.filterbank(path)))) == float(tb.tempo(path))


def test_a_folder_gives_a_result_for_each_file(collection):
    levels = tb.rms(collection)
    assert levels.names == sorted(map(str, collection.glob("*/*")))
    assert np.asarray(levels).tolist() == [float(tb.rms(name)) for name in levels.names]
    (collection / "bad.wav").touch()
    with pytest.raises(AsvdError, match=r"bad\.wav: the file is empty"):
        tb.rms(collection)


def test_tempo_frames_its_onset_curve_not_its_audio():
    by_option = tb.tempo(SOUND, frame=True).data
    assert np.array_equal(by_option, tb.tempo(tb.frames(tb.onset_curve(SOUND), length=3, hop=0.1)), equal_nan=True)
    assert tb.tempo(tb.frames(SOUND, length=3, hop=0.1)).data == pytest.approx(by_option, nan_ok=True)


@pytest.mark.parametrize("name", OPERATORS)
def test_one_call_on_signals_segments_frames_and_channels_and_its_picture(name):
    operator = getattr(tb, name)
    segments = tb.segment(SOUND, at=[4])
    results = [operator(SOUND), operator(segments)]
    assert name == "segment_similarity" or repr(results[1][1]) == repr(operator(segments[1]))
    if name not in WHOLE_AUDIO_ONLY:
        results += [operator(tb.frames(SOUND, length=4, hop=1)), operator(tb.filterbank(SOUND, channels=2))]
    with matplotlib.rc_context({"savefig.dpi": 30}):  # Filling the pixels would take most of the time.
        assert all(result._repr_png_().startswith(b"\x89PNG") for result in results)


def test_frames_and_channels_equal_their_own_signals():
    frames = tb.frames(tb.filterbank(SOUND, channels=3), length=1)
    centroids = tb.centroid(frames)
    assert [axis.name for axis in centroids.axes] == ["channel", "frame"] and centroids.unit == "Hz"
    assert centroids.data[1, 2] == pytest.approx(float(tb.centroid(frames.data[1, 2], RATE)))


def test_plot_draws_on_given_axes_with_units():
    ax = Figure().subplots()
    tb.centroid(SOUND, frame=True).plot(ax)
    assert (ax.get_xlabel(), ax.get_ylabel(), len(ax.lines)) == ("time (s)", "centroid (Hz)", 1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tb.rms(SOUND.data), "sample_rate"),
        (lambda: tb.spectrum(tb.mfcc(SOUND)), "needs a signal"),
        (lambda: tb.spectrum(SOUND, window="han"), "did you mean 'hann'"),
        (lambda: tb.frames(SOUND, hop=0), "hop"),
        (lambda: tb.centroid(tb.mfcc(SOUND)), "negative"),
        (lambda: tb.recurrence_plot(SOUND), "memory"),
    ],
)
def test_wrong_use_is_explained(call, words):
    with pytest.raises(AsvdError, match=words):
        call()


def test_a_result_that_is_renamed_for_its_picture_stays_what_it_is():
    sound = tb.audio(sounds.music(3), sounds.RATE)
    expected = [np.asarray(each(sound)) for each in (tb.centroid, tb.mfcc, tb.tempo)]
    sound.name = "my song"
    for each, values in zip((tb.centroid, tb.mfcc, tb.tempo), expected):
        assert np.array_equal(each(sound), values)
