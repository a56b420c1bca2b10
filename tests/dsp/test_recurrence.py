import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu import describe, toolbox
from tests import naive, sounds
from tests.sounds import RATE

FRAME = sounds.music(0.2)[:2048].astype(np.float32)


def histogram(frame, **options):
    return toolbox.recurrence_histogram(frame, RATE, **options).data


def assert_counts_are_naive(frame, m, tau, p, theiler):
    shares = histogram(frame, m=m, tau=tau, p=p, theiler=theiler)
    counts = np.rint(shares * np.arange(len(shares), 0, -1))
    fewest, most = (naive.recurrence_counts(frame, m, tau, p, theiler, slack)[1:] for slack in (-1e-5, 1e-5))
    assert (fewest <= counts).all() and (counts <= most).all()


@settings(max_examples=60)
@given(st.integers(1, 32), st.integers(1, 9), st.floats(0.05, 2), st.integers(0, 40), st.integers(330, 500))
def test_counts_equal_the_naive_ones_up_to_rounding(m, tau, p, theiler, size):
    assert_counts_are_naive(FRAME[:size], m, tau, p, theiler)


def test_a_loud_click_leaves_no_error_in_the_quiet_after_it():
    assert_counts_are_naive(np.r_[1, FRAME[1:] / 30].astype(np.float32), 12, 7, 0.7, 30)


def test_the_plot_and_the_embedding_agree_with_the_histogram():
    states = toolbox.delay_embedding(FRAME, RATE, m=3, tau=20).data
    assert states.shape == (2008, 3) and states[5].tolist() == FRAME[[45, 25, 5]].tolist()
    plot = toolbox.recurrence_plot(FRAME, RATE).data
    assert [plot.diagonal(lag).mean() for lag in range(31, 1000)] == pytest.approx(histogram(FRAME)[30:999], abs=2e-3)


def test_a_sine_peaks_at_multiples_of_its_period():
    sine = sounds.tone(RATE / 100)[:2048]
    shares = histogram(sine, p=0.05)
    assert (shares[99::100] == 1).all() and (shares[49::100] == 0).all() and not shares[:30].any()
    by_frequency = toolbox.recurrence_histogram(sine, RATE, kind="frequency", p=0.05)
    assert by_frequency.axes[0].values[by_frequency.data > 0.99].max() == pytest.approx(220.5, rel=0.06)


def test_gain_and_offset_change_nothing():
    for changed in (FRAME * 1e-20, FRAME * -300, FRAME + 3):
        assert histogram(changed) == pytest.approx(histogram(FRAME), abs=5e-3)
    plain, moved = (describe(signal, RATE, "recurrence") for signal in (sounds.music(), sounds.music() / 7 + 0.3))
    names = [name for name in plain if name.startswith("recurrence")]
    assert [moved[name] for name in names] == pytest.approx([plain[name] for name in names], rel=0.02, abs=1e-4)


def test_silent_frames_give_no_nan():
    assert np.isfinite(histogram(np.zeros(2048))).all()
    row = describe(np.r_[np.zeros(9000), sounds.music(), np.zeros(9000)], RATE, "recurrence,spectral")
    assert (
        np.isfinite([value for name, value in row.items() if name.startswith(("recurrence", "spectral"))]).sum() == 246
    )


def test_the_set_describes_the_histograms_that_the_api_gives():
    signal = sounds.music()
    row = describe(signal, RATE, "recurrence", recurrence_m=3, recurrence_p=0.3)
    by_frequency = toolbox.recurrence_histogram(signal, RATE, kind="frequency", m=3, p=0.3)
    assert row["recurrence_freq_centroid_mean"] == pytest.approx(toolbox.centroid(by_frequency).data.mean(), rel=1e-5)
    assert row["recurrence_time_value_mean_var"] == pytest.approx(
        (histogram(signal, m=3, p=0.3).sum(axis=1) / 2048).var(ddof=1), rel=1e-4
    )
