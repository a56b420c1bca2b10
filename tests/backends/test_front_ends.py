"""The front ends on the device, in batches, against the CPU's rows."""

import sys

import numpy as np
import pytest

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import ArrayRecording
from asvd_gpu.backends.backend import Backend
from asvd_gpu.batch.rows.agreement import TOLERANCE, difference
from asvd_gpu.batch.rows.builder import RowBuilder
from asvd_gpu.batch.spec import ExtractionSpec
from asvd_gpu.dsp.operations import Operations
from asvd_gpu.features import resolve
from asvd_gpu.settings import Settings
from tests import sounds
from tests.backends.clips import of_samples, work_for
from tests.backends.series import answers
from tests.dsp.fused.test_operations import assert_close, awkward_spectra

RATE = 44100


def music(seconds, seed=0):
    mixed = sounds.music(seconds, seed, RATE) + sounds.noise(seconds, seed, RATE) / 50
    return (mixed * (1 + np.cos(4 * np.pi * np.arange(len(mixed)) / RATE)) / 3).astype(np.float32)


def assert_rows_agree(cuda, arrays, features="recommended,dfa,spectral,rhythm,structure,motifs", **settings):
    spec = ExtractionSpec(resolve(features), Settings(offset=0, **settings))
    builder, work = RowBuilder(spec, Backend(spec.method), {}), spec.front_end_work(spec.sets)
    excerpts, requests = zip(*(of_samples(each, RATE, work=work) for each in arrays))
    for samples, excerpt, answer in zip(arrays, excerpts, answers(cuda, requests), strict=True):
        builder.fill(found := {}, excerpt, spec.sets, dict(zip(work.front_ends, answer, strict=True)))
        builder.fill(expected := {}, select(ArrayRecording(samples, RATE), 0, "all"), spec.sets)
        assert (found.pop("backend"), expected.pop("backend")) == ("cuda", "cpu")
        assert found.keys() == expected.keys() and found["warnings"] == expected["warnings"]
        differences = {name: difference(found[name], expected[name]) for name in expected}
        beyond = {name: value for name, value in differences.items() if value > TOLERANCE}
        assert len(beyond) <= 0.02 * len(expected) and max(differences.values()) < 0.1, beyond


def test_clips_of_any_length_agree_although_the_fft_is_noisy(cuda, monkeypatch):
    monkeypatch.setenv("EMULATED_FFT_NOISE", "1e-6")
    assert_rows_agree(cuda, [music(seconds, seed) for seed, seconds in enumerate((7, 1, 2.95, 3, 7, 4.4))])


def test_pauses_tones_and_noise_get_the_cpus_nulls_and_warnings(cuda):
    silence = np.zeros(4 * RATE, np.float32)
    tone, noise = (each.astype(np.float32) / 2 for each in (sounds.tone(440, 4, rate=RATE), sounds.noise(4, 0, RATE)))
    assert_rows_agree(cuda, [np.r_[silence, music(4), silence, music(4, 1)], noise])
    assert_rows_agree(cuda, [tone], "beat,rhythm,fingerprint")


@pytest.mark.parametrize("box", [2.5, 40, 5000])
def test_boxes_of_any_length(cuda, box):
    assert_rows_agree(cuda, [music(3), music(1, 1)], "asvd,timbre", box=box)


def test_long_clips_go_in_blocks(cuda, monkeypatch):
    monkeypatch.setattr(cuda.device, "samples_at_once", lambda: 1 << 18)
    monkeypatch.setenv("EMULATED_LARGEST_ARRAY", str(24 << 20))
    assert_rows_agree(cuda, [music(5), np.r_[music(20, 1), music(26, 2) / 5]], tempo_range="90,180")


def test_a_clips_series_do_not_depend_on_its_batch(cuda):
    def leaves(result):
        parts = result.values() if isinstance(result, dict) else result
        return (
            [leaf for part in parts for leaf in leaves(part)] if isinstance(result, dict | tuple | list) else [result]
        )

    requests = [
        of_samples(each, RATE, work=work_for("recommended"))[1] for each in (music(5), music(4, 1) / 30, music(5, 2))
    ]
    for among, alone in zip(leaves(answers(cuda, requests)[1]), leaves(answers(cuda, requests[1:2])[0]), strict=True):
        assert_close(np.asarray(among, float), np.asarray(alone, float), 1e-4)


def test_a_batch_waits_for_the_device_only_a_few_times_and_hardly_more_calls_serve_more_clips(emulated):
    statistics, counts = sys.modules["cupy"].statistics, []
    for count in (1, 6):
        jobs = [
            emulated.jobs.Job(of_samples(music(3.5), RATE, work=work_for("recommended"))[1], None) for _ in range(count)
        ]
        assert all("uploaded" in vars(job.upload_ahead()) for job in jobs)
        statistics.clear()
        emulated.batches.compute(jobs)
        counts.append((statistics["waits"], statistics["calls"]))
    assert counts[0][0] == counts[1][0] <= 5 and counts[1][1] < 1.1 * counts[0][1]


@pytest.mark.parametrize("seed", range(3))
def test_the_scans_for_peaks_are_the_cpus(cuda, seed):
    cupy, curves = cuda.operations.cupy, awkward_spectra(seed)
    contrasts = np.random.default_rng(seed).choice(np.float32([0, 0.01, 1, 20]), len(curves))
    on_device = cupy.asarray(curves), cupy.asarray(contrasts)
    for interior in (False, True):
        found = cuda.operations.DeviceOperations().mask_above(*on_device, on_device[1], interior).get()
        assert np.array_equal(found, Operations().mask_above(curves, contrasts, contrasts, interior))
    found = cuda.operations.DeviceSpectrogram(on_device[0]).roughness_and_irregularity(on_device[1], 10.7).get()
    for own, expected in zip(found, Operations().as_spectrogram(curves).roughness_and_irregularity(contrasts, 10.7)):
        assert_close(own, expected, 1e-4)
