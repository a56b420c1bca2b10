"""Other programs' values and people's labels, on real music."""

import os

import numpy as np
import pandas as pd
import pytest
import soundfile

from asvd_gpu import analysis, describe, extract


@pytest.fixture(scope="module")
def table(data):
    lists = [data / folder / "labels.csv" for folder in ("gtzan", "gtzan-ogg")]
    return extract(lists, "asvd,aspd,beat,dfa,tonal,multiscale,motifs,spectral,rhythm", backend="cpu").to_pandas()


@pytest.fixture(scope="module")
def both(table, data):
    reference = pd.read_csv(data / "gtzan-reference.csv")
    ours = table[:100]
    assert ours.path.map(os.path.basename).equals(reference.path.map(os.path.basename))
    return ours, reference


def test_graphs_agree_with_ts2vg_and_igraph(both):
    ours, reference = both
    assert ours.asvd_nodes.equals(reference.nodes)
    # The reference comes from soxr, whose rounding decides where three boxes are almost exactly in line.
    assert (ours.asvd_edges - reference.edges).abs().sum() <= 1
    assert ours.asvd_modularity.mean() >= reference.q_mean.mean() - 0.0005
    assert (ours.asvd_modularity >= reference.q_min - 0.01).all()
    assert ours.asvd_communities.mean() == pytest.approx(reference.filter(like="communities_").mean(axis=None), abs=1)


def test_aspd_and_dfa_agree_with_essentia(both):
    ours, reference = both
    assert np.abs(ours.filter(like="aspd_mfcc").to_numpy() - reference.filter(like="mfcc").to_numpy()).max() < 0.05
    for name in ("flux", "zcr", "loudness", "dynamic_complexity"):
        assert ours[f"aspd_{name}"].to_numpy() == pytest.approx(reference[name], rel=0.005)
    assert (abs(ours.aspd_onset_rate - reference.onset_rate) <= 0.1).sum() >= 95
    assert ours.dfa_danceability.to_numpy() == pytest.approx(reference.danceability, rel=0.01)


def test_tempo_and_key_beat_essentia(table):
    ratios = (table.beat_bpm / table.bpm.astype(float)).to_numpy()
    right = np.abs(ratios[:, None] / [1, 2, 3, 1 / 2, 1 / 3] - 1) <= 0.04
    assert right[:, 0].mean() >= 0.8 and right.any(axis=1).mean() >= 0.92
    assert right[table.beat_confidence > 0.9, 0].mean() > 0.9 > 0.6 > right[table.beat_confidence < 0.5, 0].mean()
    assert table.tonal_key.notna().all() and (table.warnings.map(len) > 0).mean() < 0.05
    assert (table.tonal_key == table.key).sum() / table.key.notna().sum() > 0.71


def test_beats_fall_on_the_annotated_ones(table, data):
    annotated = pd.read_csv(data / "beats.csv")
    truths = dict(zip(annotated.path.map(os.path.basename), annotated.beats.str.split()))
    scores = []
    for path, times in zip(table.path, table.beat_times):
        ours, truth = (
            np.array([] if each is None else each, float) for each in (times, truths[os.path.basename(path)])
        )
        ours, truth = ours[ours >= 5], truth[truth >= 5]
        hits = (np.abs(ours[:, None] - truth) <= 0.07).any(axis=0).sum()
        scores.append(2 * hits / (len(ours) + len(truth)))
    assert np.mean(scores) >= 0.84


def test_disco_at_dance_tempi(table):
    clips = table[(table.label == "disco") & table.bpm.astype(float).between(100, 150)][::2]
    targets = np.resize([128, 140], len(clips))
    found = [
        describe(soundfile.read(path)[0], round(22050 * target / float(bpm) / 50) * 50, "beat")["beat_bpm"]
        for path, bpm, target in zip(clips.path, clips.bpm, targets)
    ]
    assert len(clips) > 20 and (np.abs(np.array(found, float) / targets - 1) <= 0.04).mean() >= 0.95


def test_multiscale_tells_genres_of_unseen_artists(table):
    alone, together = analysis.evaluate(table[100:], ["multiscale", "multiscale,spectral,rhythm"], group="artist")[
        "results"
    ]
    assert alone["accuracy"] >= 0.70 and together["accuracy"] >= 0.84


def test_graphs_alone_tell_genres_with_motifs_and_lda(table):
    assert analysis.evaluate(table[100:], "multiscale,motifs", classifier="lda", group="artist")["accuracy"] >= 0.82
