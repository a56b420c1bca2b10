"""The set quality, against FFmpeg's `ebur128`, the EBU's test signals and theory."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from asvd_gpu import describe
from asvd_gpu.dsp import true_peak
from asvd_gpu.dsp.meter import Meter
from tests import sounds

RATE = 48000


def quality(source, rate=RATE):
    row = describe(source, rate, "quality", duration="all")
    return {name.removeprefix("quality_"): value for name, value in row.items()}


def stereo(seconds=8, rate=RATE):
    return np.column_stack([sounds.music(seconds, seed, rate) for seed in (1, 2)])


def tones(*levels_and_seconds):
    mono = np.concatenate(
        [10 ** (level / 20) * sounds.tone(1000, seconds, rate=RATE) for level, seconds in levels_and_seconds]
    )
    return np.c_[mono, mono]


def by_ffmpeg(path):
    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    command = [
        "ffmpeg",
        "-nostats",
        "-i",
        path,
        "-af",
        "ebur128=peak=true:metadata=1,ametadata=print",
        "-f",
        "null",
        "-",
    ]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return [float(re.findall(pattern, said)[-1]) for pattern in (r"r128\.I=(\S+)", r"r128\.LRA=(\S+)", r"Peak: +(\S+)")]


def assert_agrees_with_ffmpeg(path):
    ours, (lufs, spread, peak) = quality(path, None), by_ffmpeg(path)
    assert (ours["lufs"], ours["loudness_range"]) == pytest.approx((lufs, spread), abs=0.1)
    assert ours["true_peak"] == pytest.approx(peak, abs=0.2) and ours["replay_gain"] == -18 - ours["lufs"]


def biquads(rate):
    """The standard's two filters at 48 kHz, taken to another rate through their analogue forms."""
    shelf = [1.53512485958697, -2.69169618940638, 1.19839281085285], [1, -1.69065929318241, 0.73248077421585]
    high_pass = [1, -2, 1], [1, -1.99004745483398, 0.99007225036621]
    sections = []
    for (b, a), hertz in ((shelf, 1681.974450955533), (high_pass, 38.13547087602444)):
        # Each polynomial is a sum of (1 + 1/z)**2, (1 - 1/z)(1 + 1/z) and (1 - 1/z)**2.
        basis = np.array([[1, 2, 1], [1, 0, -1], [1, -2, 1]])
        warp = (np.tan(np.pi * hertz / rate) / np.tan(np.pi * hertz / RATE)) ** np.array([2, 1, 0])
        b, a = (np.linalg.solve(basis.T, each) * warp @ basis for each in (b, a))
        sections.append([*(b if hertz < 100 else b / a[0]), *a / a[0]])
    return np.array(sections)


@pytest.mark.parametrize("rate", [4000, 11025, 44100, 44101, 48000, 192_000, 2_822_400])
def test_the_weighted_powers_are_those_of_the_standards_biquads(rate):
    seconds = 9.37 if rate < 10**6 else 1.37
    samples = np.float32(sounds.noise(seconds, rate=rate) / 100 + sounds.tone(25, seconds, rate=rate) / 2 + 0.2)
    meter = Meter(rate, 1, (), 0)
    meter.add(samples[:, None], 1)
    meter.finish()
    borders = np.arange(int(10 * seconds) + 1) * rate // 10
    squares = signal.sosfilt(biquads(rate), samples.astype(float))[: borders[-1]] ** 2
    assert meter.weighted_powers == pytest.approx(np.add.reduceat(squares, borders[:-1]) / np.diff(borders), rel=2e-4)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
@pytest.mark.parametrize(
    ("share", "amplitude", "degrees", "expected"),
    [(4, 0.5, 0, -6), (4, 0.5, 45, -6), (6, 0.5, 60, -6), (8, 0.5, 67.5, -6), (4, 1.41, 45, 3)],
)
def test_the_true_peaks_of_ebu_tech_3341(rate, share, amplitude, degrees, expected):
    """Its cases 15 to 19, which allow 0.4 dB less and 0.2 dB more."""
    tone = amplitude * np.sin(2 * np.pi / share * np.arange(rate) + np.radians(degrees))
    faded = tone * np.minimum(np.minimum(np.arange(rate), np.arange(rate)[::-1]) / (rate / 100), 1)
    assert -0.4 < quality(np.c_[faded, faded], rate)["true_peak"] - expected < 0.2


@pytest.mark.parametrize("offset", range(4))
def test_the_true_peak_of_one_period_within_a_quieter_tone(offset):
    """The cases 20 to 23 of EBU Tech 3341, which are made at four times the rate."""
    slow = 0.5 * np.sin(2 * np.pi * np.arange(24 * 2000) / 24)
    fade = np.minimum(np.arange(len(slow)) / 2000, 1)
    fast = np.r_[slow * fade, np.sin(2 * np.pi * np.arange(16) / 16), slow * fade[::-1]]
    samples = signal.resample_poly(fast[offset:], 1, 4, window=("kaiser", 10))
    assert -0.4 < quality(np.c_[samples, samples])["true_peak"] < 0.2


@given(st.integers(0, 10**6), st.sampled_from([8000, 44100, 96000]), st.floats(0.3, 1.3))
def test_no_peak_between_samples_is_skipped(seed, rate, known):
    """A burst with a filter's own signs has the highest peak that samples of its size can have."""
    random = np.random.default_rng(seed)
    filters = true_peak._filters(min(-(-176_400 // rate), 8))
    samples = np.float32(signal.lfilter([0.02], [1, -0.98], random.normal(size=700)) + random.uniform(-0.5, 0.5))
    first = random.integers(700 - 32)
    samples[first : first + 32] += random.uniform(-0.4, 0.4) * np.sign(random.choice(filters))
    highest = max(np.abs(np.correlate(samples, each)).max() for each in filters)
    assert true_peak.true_peak(samples, rate, known * highest) == pytest.approx(max(known, 1) * highest, rel=1e-5)


def test_the_ebus_signals():
    assert quality(tones((-23, 5)))["lufs"] == pytest.approx(-23, abs=0.02)
    assert quality(tones((-33, 5)))["lufs"] == pytest.approx(-33, abs=0.02)
    assert quality(tones((-36, 10), (-23, 60), (-36, 10)))["lufs"] == pytest.approx(-23, abs=0.1)
    assert quality(tones((-26, 20), (-20, 20.1), (-26, 20)))["lufs"] == pytest.approx(-23, abs=0.1)
    five = sounds.tone(1000, 5, rate=RATE)[:, None] * 10 ** (np.array([-28, -28, -24, -30, -30]) / 20)
    assert quality(five)["lufs"] == pytest.approx(-23, abs=0.1)
    assert quality(tones((-72, 10), (-36, 10), (-23, 60), (-36, 10), (-72, 10)))["lufs"] == pytest.approx(-23, abs=0.1)
    assert quality(tones((-20, 20), (-30, 20)))["loudness_range"] == pytest.approx(10, abs=0.1)
    between = 0.5 * np.sin(np.pi / 2 * np.arange(RATE) + np.pi / 4)  # Its samples are 3 dB under its peaks.
    assert quality(between)["true_peak"] == pytest.approx(-6.02, abs=0.02)


@pytest.mark.parametrize(
    ("name", "rate", "channels"),
    [
        ("a.wav", 8000, 1),
        ("a.wav", 11025, 2),
        ("a.mp3", 44100, 2),
        ("a.flac", 96000, 2),
        ("a.flac", 48000, 6),
        ("a.ogg", 44100, 6),
    ],
)
def test_loudness_is_ffmpegs(tmp_path, name, rate, channels):
    swell = np.geomspace(0.05, 1, 12 * rate)[:, None]
    samples = np.column_stack([sounds.music(12, seed, rate) / (1 + seed % 4) for seed in range(channels)]) * swell
    with soundfile.SoundFile(tmp_path / name, "w", rate, channels) as file:
        for part in np.array_split(samples, 50):
            file.write(part)
    assert_agrees_with_ffmpeg(tmp_path / name)


def test_the_speakers_are_those_that_the_file_names(tmp_path):
    plain = sounds.write(tmp_path / "a.wav", np.c_[stereo(), sounds.tone(60, 8, rate=RATE) * 0.9], RATE)
    by_ffmpeg(plain)
    subprocess.run(["ffmpeg", "-v", "0", "-i", plain, "-af", "channelmap=0|1|2:2.1", tmp_path / "b.wav"], check=True)
    assert quality(tmp_path / "b.wav", None)["lufs"] == pytest.approx(quality(stereo())["lufs"], abs=0.01)
    assert quality(plain, None)["lufs"] > quality(stereo())["lufs"] + 3


def test_real_songs_agree_with_ffmpeg(data):
    for path in [*data.glob("songs/*.ogg"), *data.glob("gtzan/*/*0.flac")]:
        assert_agrees_with_ffmpeg(path)


def test_the_pieces_do_not_matter():
    samples, random = np.float32(stereo(9, 44100)), np.random.default_rng(0)
    meters = [Meter(44100, 2, (), 0) for _ in range(2)]
    meters[0].add(samples, 1)
    for piece in np.split(samples, np.sort(random.integers(len(samples), size=40))):
        meters[1].add(np.asfortranarray(piece), 1)
    for meter in meters:
        meter.finish()
    first, second = ((list(each.weighted_powers), each.true_peak, each.bandwidth.hertz()) for each in meters)
    assert first == second


@pytest.mark.parametrize("gain", [1, 0.4])
def test_clipping_is_found_at_any_level(gain):
    loud = 4 * stereo()
    assert quality(gain * loud.clip(-1, 1))["clipping"] == pytest.approx(np.mean(np.abs(loud) >= 1), rel=1e-3)


@pytest.mark.parametrize("hertz", [20, 50, 1000])
@pytest.mark.parametrize("peak", [300, 32767])
def test_a_smooth_peak_is_not_clipped(hertz, peak):
    assert quality(np.int16(np.rint(peak * sounds.tone(hertz, 2, rate=RATE))))["clipping"] == 0


def test_offset_silence_and_the_two_channels():
    left, right = stereo().T
    row = quality(np.r_[np.c_[left, (left + right) / 4], np.zeros((2 * RATE, 2))] + np.array([0.01, -0.03]))
    assert (row["dc"], row["silence"]) == pytest.approx((0.03, 0.2), abs=1e-3) and row["clipping"] == 0
    assert row["correlation"] == pytest.approx(np.corrcoef(left, left + right)[0, 1], abs=1e-4)
    assert row["balance"] == pytest.approx(20 * np.log10((left + right).std() / 4 / left.std()), abs=1e-3)
    mono = quality(left)
    assert mono["correlation"] is mono["balance"] is None and not mono["warnings"]
    dead = quality(np.c_[left, 0 * left])
    assert dead["balance"] == -100 and dead["warnings"] == ["quality: the right channel is silent"]


def test_it_measures_what_mixes_to_silence():
    left = stereo()[:, 0]
    opposite, nothing = quality(np.c_[left, -left]), quality(np.zeros((RATE, 2)))
    assert opposite["correlation"] == pytest.approx(-1)
    assert opposite["lufs"] == pytest.approx(quality(np.c_[left, left])["lufs"], abs=1e-9)
    assert nothing["silence"] == 1 and nothing["lufs"] is nothing["true_peak"] is nothing["bandwidth"] is None


@pytest.mark.parametrize(("rate", "gain"), [(8000, 1), (16000, 1), (16000, 0.02), (32000, 1), (48000, 1)])
def test_upsampling_is_exposed(rate, gain):
    upsampled = soxr.resample(gain * stereo(6, rate), rate, RATE) * 32767
    dithered = np.int16(np.rint(upsampled + np.random.default_rng(0).triangular(-1, 0, 1, upsampled.shape)))
    assert quality(dithered)["bandwidth"] == pytest.approx(rate / 2, rel=0.06)


@pytest.mark.parametrize("rate", [8000, 16000])
def test_a_resamplers_images_are_no_bandwidth(rate):
    bass_heavy = 0.8 * sounds.tone(60, 6, rate=rate) + sounds.music(6, 0, rate) / 5
    upsampled = signal.resample_poly(bass_heavy, RATE // rate, 1)
    assert quality(np.int16(np.rint(32767 * upsampled)))["bandwidth"] == pytest.approx(rate / 2, rel=0.12)


def test_tones_have_the_bandwidth_of_the_highest():
    assert quality(sounds.tone(1000, 2, (1, 2, 5), RATE))["bandwidth"] == pytest.approx(5000, abs=150)


def test_a_gentle_filter_ends_where_nothing_is_left():
    filtered = signal.sosfilt(signal.butter(12, 4000, fs=RATE, output="sos"), sounds.noise(4, rate=RATE))
    assert 4000 < quality(np.int16(filtered * 32767))["bandwidth"] < 8000


@pytest.mark.parametrize("gain", [1, 3.5])
def test_a_flac_made_from_an_mp3_is_exposed_even_if_it_clips(tmp_path, gain):
    original = np.int16(32767 * stereo(8, 44100))
    decoded, _ = soundfile.read(sounds.encode(tmp_path / "a.mp3", original, 44100, "libmp3lame"))
    fake = sounds.write(tmp_path / "a.flac", (gain / 1.8 * decoded).clip(-1, 1), 44100)
    assert 15000 < quality(fake, None)["bandwidth"] < 17500 and quality(original, 44100)["bandwidth"] == 22050
