"""Each operator on signals whose answer theory or a peer gives."""

import librosa
import numpy as np
import pytest
import scipy

from asvd_gpu import toolbox as tb
from asvd_gpu.dsp.keys import KEYS, key_places, profiles
from tests import sounds
from tests.sounds import RATE, tone

MUSIC = sounds.music(3).astype(np.float32)


def highest(result):
    return result.axes[-1].values[np.nanargmax(result.data)]


def curve(values, positions):
    return tb.Result("curve", np.array(values, float), [tb.Axis("x", "", positions)])


def test_audio_edits(tmp_path):
    padded = np.r_[np.zeros(RATE), 0.1 * tone(440), np.zeros(RATE)]
    trimmed = tb.audio(padded + 0.2, RATE, centre=True, trim=True, normalise=True)
    assert trimmed.axes[0].values[[0, -1]] == pytest.approx([1, 2], abs=0.01)
    assert (trimmed.data.mean(), float(tb.rms(trimmed))) == pytest.approx((0, 1), abs=1e-3)
    part = tb.audio(tb.audio(padded, RATE, offset=1), offset=0.5, duration=0.25, rate=8000)
    assert (part.axes[0].values[0], len(part.data), part.rate) == (1.5, 2000, 8000)
    tb.save(trimmed, tmp_path / "a.wav")
    assert np.array_equal(tb.audio(tmp_path / "a.wav"), trimmed)
    with pytest.raises(ValueError, match="exists"):
        tb.save(part, tmp_path / "a.wav")


def test_frames_keep_a_fractional_hop():
    frames = tb.frames(MUSIC, RATE)
    assert frames.shape == (119, 1102) and np.array_equal(frames.data[7], MUSIC[int(7 * 551.25) :][:1102])


@pytest.mark.parametrize("window", ["hann", "hamming", "blackman", "blackmanharris"])
def test_spectrum_equals_scipy(window):
    expected = np.abs(np.fft.rfft(MUSIC[:1000] * scipy.signal.get_window(window, 1000, fftbins=False), 1024))
    assert tb.spectrum(MUSIC[:1000], RATE, window=window).data == pytest.approx(expected, abs=1e-4)
    in_db = tb.spectrum(MUSIC[:1000], RATE, window=window, db=30).data
    assert in_db == pytest.approx(np.maximum(20 * np.log10(expected / expected.max()) + 30, 0), abs=1e-3)


def test_bands_and_resonance():
    spectrum = tb.spectrum(tone(1000), RATE)
    assert highest(tb.spectrum(spectrum, scale="mel")) == pytest.approx(1000, rel=0.03)
    assert highest(bark := tb.spectrum(spectrum, scale="bark")) == 1000
    assert bark.data.sum() == pytest.approx(spectrum.data.sum(), rel=1e-4)
    impulse = tb.spectrum(np.eye(1, 4000, 2000)[0], 200)
    assert highest(tb.spectrum(impulse, resonance="tempo")) == pytest.approx(2, abs=0.05)
    assert highest(tb.spectrum(impulse, resonance="fluctuation")) == pytest.approx(4, abs=0.05)
    assert tb.spectrum(np.eye(1, 9999, 4999)[0], RATE, scale="mel").data == pytest.approx(16384 / RATE, rel=0.01)


def test_shapes_equal_librosa():
    spectra = tb.spectrum(MUSIC, RATE, frame=True)
    magnitudes, peer = spectra.data.T, librosa.feature
    assert tb.centroid(spectra).data == pytest.approx(peer.spectral_centroid(S=magnitudes)[0], rel=1e-4)
    assert tb.spread(spectra).data == pytest.approx(peer.spectral_bandwidth(S=magnitudes)[0], rel=1e-4)
    assert tb.rolloff(spectra).data == pytest.approx(peer.spectral_rolloff(S=magnitudes)[0], abs=11)
    assert tb.flatness(spectra).data == pytest.approx(peer.spectral_flatness(S=magnitudes, power=1)[0], rel=1e-4)
    assert tb.entropy(spectra).data == pytest.approx(scipy.stats.entropy(magnitudes, base=1025), rel=1e-4)
    assert tb.flux(spectra).data == pytest.approx(np.linalg.norm(np.diff(magnitudes), axis=0), rel=1e-4)
    mel = tb.spectrum(spectra, scale="mel")
    assert tb.mfcc(mel).data == pytest.approx(scipy.fft.dct(np.log10(mel.data), norm="ortho")[:, 1:14], abs=1e-5)


def test_moments_of_a_gamma_distribution():
    positions = np.linspace(0, 60, 6001)
    gamma = curve(scipy.stats.gamma(4).pdf(positions), positions)
    assert [float(each(gamma)) for each in (tb.centroid, tb.spread, tb.skewness, tb.kurtosis)] == pytest.approx(
        [4, 2, 1, 4.5]
    )


def test_dynamics_and_brightness():
    assert float(tb.rms(tone(441), RATE)) == pytest.approx(0.5**0.5)
    assert float(tb.zero_crossings(np.cos(2 * np.pi * 440 * np.arange(RATE) / RATE + 0.1), RATE)) == 440
    assert float(tb.low_energy(np.r_[tone(441, 1), 0.01 * tone(441, 3)], RATE)) == pytest.approx(0.75, abs=0.02)
    assert float(tb.brightness(tb.spectrum(tone(500) + 3 * tone(4000), RATE, window="hann"))) == pytest.approx(
        0.75, abs=0.01
    )


def test_gammatones_equal_scipy_and_envelopes_a_two_way_filter():
    bank = tb.filterbank(MUSIC, RATE, channels=20)
    for channel in (0, 8, 17):
        centre = bank.axes[0].values[channel]
        assert np.abs(tb.filterbank(tone(centre), RATE, channels=20).data[channel, RATE // 2 :]).max() == pytest.approx(
            1, abs=0.01
        )
    expected = scipy.signal.lfilter(*scipy.signal.gammatone(bank.axes[0].values[8], "iir", fs=RATE), MUSIC)
    assert bank.data[8] == pytest.approx(expected, abs=1e-4)
    pole = np.exp(-1 / 441)
    smooth = scipy.signal.filtfilt([1 - pole], [1, -pole], np.abs(bank.data), padlen=3)[:, ::16].clip(0).sum(axis=0)
    found = tb.sum_channels(tb.envelope(bank)).data
    assert found[200:-200] == pytest.approx(smooth[200:-200], rel=1e-4) and found == pytest.approx(smooth, rel=0.01)


def test_autocorrelation():
    centred = MUSIC[:3000] - MUSIC[:3000].mean()
    plain = np.correlate(centred, centred, "full")[2999:][:1103]
    for name, divisor in {
        "none": 1,
        "biased": 3000,
        "unbiased": 3000 - np.arange(1103),
        "coefficient": plain[0],
    }.items():
        found = tb.autocorrelation(MUSIC[:3000], RATE, normalisation=name, window="rectangular", boersma=False)
        assert found.data * divisor == pytest.approx(plain, abs=1e-4)
    periodic = tone(220.5, 0.1, (1, 2, 3))
    assert tb.autocorrelation(periodic, RATE).data[[100, 700]] == pytest.approx(1, abs=0.01), "Boersma undoes the decay"
    enhanced = tb.autocorrelation(periodic, RATE, enhanced=True).data
    assert enhanced.argmax() == 100 and enhanced[[0, 200, 300, 500]].max() < 0.1
    spectrum = np.fft.fft(centred * np.hanning(3000))
    assert tb.autocorrelation(MUSIC[:3000], RATE, exponent=0.67).data == pytest.approx(
        np.fft.ifft(abs(spectrum) ** 0.67).real[:1103], abs=1e-5
    )
    pulses = tb.envelope(sounds.clicks(480), RATE)
    assert highest(tb.autocorrelation(pulses, resonance=True)) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("hertz", [110, 200, 330])
def test_the_pitch_of_a_tone_without_its_fundamental(hertz):
    sound = tb.audio(tone(hertz, 0.5, range(2, 12)) + sounds.noise(0.5) / 100, RATE)
    assert float(tb.pitch(sound)) == pytest.approx(hertz, rel=0.01)
    assert np.median(tb.pitch(sound, frame=True).data) == pytest.approx(hertz, rel=0.01)
    by_spectrum = tb.autocorrelation(tb.spectrum(sound), shortest=50, longest=500)
    for curves in (
        tb.cepstrum(tb.audio(sound, duration=0.1), shortest=0.002, longest=1.5 / hertz),
        tb.product(tb.autocorrelation(sound), by_spectrum),
    ):
        assert float(tb.pitch(curves)) == pytest.approx(hertz, rel=0.02)


def test_peaks_and_histogram():
    values = curve([0, 5, 4.8, 6, 0, 1, 3, 2, 0, 4], np.arange(10) * 10)
    assert tb.peaks(values).data.round(-1).tolist() == [30, 90, 60]
    assert tb.peaks(values, interior=True, threshold=0.6).data.round(-1).tolist() == [30]
    assert len(tb.peaks(values, contrast=0.01).data) == 4
    vertex = tb.peaks(curve(7 - (np.arange(9) - 3.3) ** 2, np.arange(9)))
    assert (float(vertex), vertex.heights[0]) == pytest.approx((3.3, 7))
    assert tb.histogram(MUSIC, RATE, bins=7).data.tolist() == np.histogram(MUSIC.astype(float), 7)[0].tolist()


def test_two_sines_are_roughest_where_sethares_says():
    gaps = np.arange(6, 90, 2)
    roughness = [
        float(tb.roughness(tb.spectrum(tone(1000) + tone(1000 + gap), RATE, window="hann", resolution=0.1)))
        for gap in gaps
    ]
    expected = np.log(5.75 / 3.51) / (5.75 - 3.51) * (0.0207 * 1000 + 18.96) / 0.24
    assert gaps[np.argmax(roughness)] == pytest.approx(expected, abs=2)


def test_irregularity_by_hand():
    sound = 3 * tone(300) + tone(310) / 2 + tone(600) + 2 * tone(900)  # 310 Hz is within a semitone of 300.
    assert float(tb.irregularity(tb.spectrum(sound, RATE, window="hann", resolution=0.05))) == pytest.approx(
        5 / 14, rel=0.01
    )


def test_chroma_and_the_key_map():
    for options in ({}, {"db": 20}, {"method": "peaks"}):
        assert highest(tb.chromagram(tone(440), RATE, **options)) == "A"
    sharp = np.concatenate([tone(440 * 2 ** ((step + 0.4) / 12)) for step in (0, 3, 7)])
    assert np.flatnonzero(tb.chromagram(sharp, RATE, method="peaks").data > 0.1).tolist() == [0, 4, 9]
    chroma = tb.chromagram(sounds.cadence(2, False), RATE)
    assert tb.key_strength(chroma).data == pytest.approx(
        [np.corrcoef(chroma.data, each)[0, 1] for each in profiles("toolbox")]
    )
    assert (
        float(tb.key_clarity(chroma)) == tb.key_strength(chroma).data[KEYS.index("D major")]
        and float(tb.mode(chroma)) > 0
    )
    for profile, place in zip(profiles("toolbox"), key_places()):
        activity = tb.key_som(tb.Result("chromagram", profile, chroma.axes)).data
        apart = np.abs(np.unravel_index(activity.argmax(), activity.shape) - place)
        assert np.minimum(apart, (36, 24) - apart).max() <= 2


@pytest.mark.parametrize("method", ["filterbank", "spectral", "flux"])
@pytest.mark.parametrize("bpm", [70, 120, 170])
def test_tempo_of_clicks(method, bpm):
    assert float(tb.tempo(sounds.clicks(bpm), RATE, method=method)) == pytest.approx(bpm, rel=0.02)


def test_rhythm_operators():
    both = tb.audio(np.r_[sounds.clicks(90), sounds.clicks(150)], RATE)
    assert tb.tempo(both, frame=True).data[[5, -5]] == pytest.approx([90, 150], rel=0.01)
    assert sorted(tb.tempo(both, count=2, slowest=80).data) == pytest.approx([90, 150], rel=0.01)
    assert float(tb.tempo(sounds.clicks(150), RATE, fastest=100)) == pytest.approx(75, rel=0.01)
    assert float(tb.tempo(sounds.clicks(150), RATE, with_spectrum=True)) == pytest.approx(150, rel=0.01)
    assert np.sort(tb.periodicity_histogram(both, count=1).data)[-2:].min() > 25
    assert (
        float(tb.pulse_clarity(sounds.clicks(120), RATE)) > 0.9 > 0.2 > float(tb.pulse_clarity(sounds.noise(12), RATE))
    )
    assert highest(tb.fluctuation(sounds.noise(10) * (1.5 + tone(3, 10)), RATE, summary=True)) == pytest.approx(
        3, abs=0.02
    )


def test_the_borders_of_joined_textures():
    hiss = np.diff(sounds.noise(8), prepend=0)
    sound = tb.audio(np.r_[hiss, tone(220, 7, range(1, 6)) + sounds.noise(7) / 50, hiss], RATE)
    assert sorted(tb.peaks(tb.novelty(tb.similarity_matrix(sound))).data) == pytest.approx([8, 15], abs=0.06)
    segments = tb.segment(sound)
    assert [each.axes[0].values[0] for each in segments] == pytest.approx([0, 8, 15], abs=0.06)
    similarity = tb.segment_similarity(segments).data
    assert similarity[0, 2] > 0.99 and similarity[0, 1] < 0.5
    assert len(tb.segment(sounds.noise(20), RATE)) == len(tb.segment(tone(440, 20), RATE)) == 1


def test_deltas_equal_librosa():
    plain = tb.mfcc(MUSIC, RATE)
    once = librosa.feature.delta(plain.data, width=5, axis=0)[2:-2]
    assert tb.mfcc(MUSIC, RATE, delta=1).data == pytest.approx(once, abs=1e-6)
    twice = tb.mfcc(plain, delta=2)
    assert twice.data == pytest.approx(librosa.feature.delta(once, width=5, axis=0)[2:-2], abs=1e-6)
    assert np.array_equal(twice.axes[0].values, plain.axes[0].values[4:-4])
    for options in ({"delta": 3}, {"delta": 1, "frame": False}):
        with pytest.raises(ValueError, match="delta"):
            tb.mfcc(MUSIC, RATE, **options)


def test_unwrapped_chroma_tonal_centroids_and_their_changes():
    notes = tb.chromagram(tone(440) + tone(880) / 2, RATE, wrap=False)
    assert highest(notes) == 69
    assert tb.chromagram(notes).data == pytest.approx(tb.chromagram(tone(440) + tone(880) / 2, RATE).data, abs=1e-6)
    classes = tb.chromagram(MUSIC, RATE, frame=True)
    expected = librosa.feature.tonnetz(chroma=classes.data.T).T * classes.data.sum(axis=1, keepdims=True)
    assert tb.tonal_centroid(classes).data == pytest.approx(expected, abs=1e-5)
    chords = np.concatenate([np.tile(chord, 2) for chord in sounds.cadence(0, False).reshape(4, -1)])
    assert sorted(tb.peaks(tb.hcdf(chords, RATE), count=3).data) == pytest.approx([2, 4, 6], abs=0.743 / 2)


@pytest.mark.parametrize("hertz", [55, 882])
@pytest.mark.parametrize("seconds", [0.04, 0.1, 0.2])
def test_events_with_a_known_attack(seconds, hertz):
    note = tone(hertz) * np.interp(np.arange(RATE) / RATE, [0.1, 0.1 + seconds, 0.5, 0.9], [0, 1, 0.9, 0])
    sound = tb.audio(np.tile(note, 4), RATE)
    times = tb.attack_time(sound)
    assert times.data == pytest.approx([seconds] * 4, abs=0.005)
    assert times.axes[0].values == pytest.approx(np.arange(4) + 0.1, abs=0.01)
    assert tb.attack_slope(sound).data == pytest.approx([1 / (seconds + 0.015)] * 4, rel=0.1), "smoothing adds 15 ms"
    assert float(tb.event_density(sound)) == pytest.approx(1, rel=0.01)
    assert tb.event_density(sound, frame=2).data == pytest.approx([1, 1])
    assert not len(tb.attack_time(np.zeros(RATE), RATE).data) and float(tb.event_density(np.zeros(RATE), RATE)) == 0


def test_features_gives_the_operators_results_at_any_gain():
    found, quiet = tb.features(MUSIC, RATE), tb.features(MUSIC / 64, RATE)
    assert len(found) == 29 and all(np.array_equal(each, quiet[name], equal_nan=True) for name, each in found.items())
    for name in ("centroid", "hcdf", "zero_crossings", "key_clarity", "mode"):
        assert found[name].data == pytest.approx(getattr(tb, name)(MUSIC, RATE, frame=True).data, rel=1e-3, abs=1e-4)
    assert np.mean(found["rms"].data ** 2) == pytest.approx(1, rel=0.05)


def test_the_published_variants():
    high = tb.audio(tone(200, 0.5, range(10, 20)), RATE)
    assert float(tb.pitch(tb.filterbank(high, kind="tolonen"))) == pytest.approx(200, rel=0.01)
    assert tb.onset_curve(MUSIC, RATE, rectify=True).data.min() >= 0 > tb.onset_curve(MUSIC, RATE).data.min()
    loud, quiet = (tb.fluctuation(MUSIC * gain, RATE, centre=True).data for gain in (1, 0.01))
    assert loud == pytest.approx(quiet, abs=0.01)
