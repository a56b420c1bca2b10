"""Related rows stay in one fold without being asked to."""

import numpy as np
import pandas as pd
import pytest

from asvd_gpu import AsvdError, DroppedRowsWarning, analysis, extract
from tests import sounds
from tests.sounds import RATE


def folds_of(frame, tmp_path, **options):
    """For each row, the folds that tested it in ten repeats."""
    output = tmp_path / "held-out.csv"
    analysis.evaluate(frame, repeats=10, predictions=output, overwrite=True, **options)
    return pd.read_csv(output).groupby("row").fold.agg(tuple)


def are_linked(labelled, tmp_path, first, second, columns=("artist", "artist")):
    """Whether two rows with these artists always share a fold, among rows that name none."""
    frame = labelled.to_pandas().drop(columns="artist").assign(**dict.fromkeys(columns))
    frame.loc[0, columns[0]], frame.loc[1, columns[1]] = first, second
    folds = folds_of(frame, tmp_path)
    return folds[0] == folds[1]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("Ana", " ANA", True),
        ("Ana", "Guest; Ana", True),
        ("Ana feat. Guest", "Ben (ft. Guest)", True),
        ("Ana", "Ben & Ana", True),
        ("The Band", "Band, The", True),
        ("Ana & Her Orchestra", "Eva & Her Orchestra", False),
        ("Unknown Artist", "Unknown Artist", False),
        ("Ana", "Anabel", False),
    ],
)
def test_who_counts_as_one_artist(labelled, tmp_path, first, second, expected):
    assert are_linked(labelled, tmp_path, first, second) == expected


@pytest.mark.parametrize(
    "columns", [("tag_artist",) * 2, ("artist", "tag_artist"), ("artist_id",) * 2, ("Artist Name",) * 2]
)
def test_which_columns_name_artists(labelled, tmp_path, columns):
    assert are_linked(labelled, tmp_path, "7", "7", columns)


def test_one_line_says_what_was_grouped_and_presets_keep_their_folds(labelled, caplog):
    with caplog.at_level("INFO", "asvd_gpu"):
        assert analysis.evaluate(labelled, repeats=1) == analysis.evaluate(labelled, repeats=1, group="artist")
    assert caplog.text.count("Rows of one artist or file stay together: 30 groups.") == 2
    options = {"preset": "melo", "classifier": "logistic"}
    assert analysis.evaluate(labelled, "all", **options) == analysis.evaluate(labelled, "all", group="none", **options)


def test_an_artist_that_is_the_label_is_not_grouped(labelled):
    frame = labelled.to_pandas().assign(artist=lambda rows: "The " + rows.label.str.upper())
    for label in ("artist", "label"):
        assert analysis.evaluate(frame, label=label, repeats=1)["accuracy"] > 0.9


def test_too_few_artists_give_no_score(labelled, tmp_path):
    frame = labelled.to_pandas()
    one_each = frame.assign(artist=np.repeat(["Ana", "Ben", "Eva"], 30))
    for few in (one_each, frame[:60].assign(artist=np.repeat([*"wxyz"], 15))):
        for function in (analysis.evaluate, analysis.rank):
            with pytest.raises(AsvdError, match="too few artists"):
                function(few)
        page = analysis.report(few, tmp_path / "r.html", overwrite=True)
        assert not page["evaluations"] and "too few artists" in page["notes"][0]
    assert analysis.compare(one_each)["descriptors"]["asvd_degree"]["anova"] is None

    frame.loc[:29, "artist"] = "Ana"
    with pytest.warns(DroppedRowsWarning, match="'b' has only one artist"):
        result = analysis.evaluate(frame, repeats=1)
    assert result["confusion"] == analysis.evaluate(frame[30:], repeats=1)["confusion"]
    assert analysis.report(frame, tmp_path / "r.html", overwrite=True)["labels"] == result["labels"] == ["a", "c"]


def test_a_medley_links_the_clips_that_it_draws_on(tmp_path):
    songs = [sounds.music(24, seed) for seed in range(14)]
    medley = np.concatenate([song[: 10 * RATE] for song in songs[:3]])
    table = extract([*songs, medley], "asvd,fingerprint", sample_rate=RATE)
    frame = table.to_pandas().assign(label=["a"] * 7 + ["b"] * 7 + ["a"])
    assert folds_of(frame, tmp_path)[[0, 1, 2, 14]].nunique() == 1
    assert folds_of(frame, tmp_path, group="none")[[0, 1, 2, 14]].nunique() > 1
    assert analysis.compare(frame)["units"]["count"] == 12


def test_a_coin_toss_for_each_real_artist_cannot_be_learnt(data):
    frame = extract(data / "gtzan-ogg" / "labels.csv", "timbre").to_pandas().dropna(subset="artist")
    artists = frame.artist.unique()
    scores = []
    for seed in range(4):
        coins = dict(zip(artists, np.random.default_rng(seed).choice(["heads", "tails"], len(artists))))
        tossed = frame.assign(label=frame.artist.map(coins))
        scores.append(
            [analysis.evaluate(tossed, repeats=1, group=each)["balanced_accuracy"] for each in (None, "none")]
        )
    grouped, ungrouped = np.mean(scores, axis=0)
    assert grouped < 0.58 and ungrouped > 0.63
