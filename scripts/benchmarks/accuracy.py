"""Agreement with other programs and with people's labels, and the study of genres."""

import collections
import functools
import sys
from pathlib import Path

import numpy as np
from pyarrow import csv
from sklearn.model_selection import StratifiedGroupKFold

import asvd_gpu
from asvd_gpu import analysis
from asvd_gpu.features import resolve

from .common import MUSICAL_SETS, table
from .tempo import RELATED, is_right

# Accuracy on all of GTZAN: Melo et al. 2020, and rows 1, 7 and 13 of Table 1 in Serrà et al. 2011 (logistic).
PUBLISHED = {"asvd": "39%", "beat_peak*": "48.3%", "asvd,aspd": "76.7%", "beat_peak*,aspd": "80.7%"}
PUBLISHED |= {"spectral": "66.0%", "recurrence": "58.0%", "spectral,recurrence": "69.8%"}
COMBINATIONS = [
    "multiscale,motifs",
    "asvd,aspd",
    "multiscale,aspd",
    "multiscale,timbre,tonal,rhythm",
    "multiscale,spectral,rhythm",
    "all",
]


@functools.cache
def _extracted(bench, features=MUSICAL_SETS, **options):
    lists = [bench.data / folder / "labels.csv" for folder in ("gtzan", "gtzan-ogg")]
    return asvd_gpu.extract(lists, features, backend=bench.backend, duration=30, **options)


def _arrays(rows):
    return {name: column.to_numpy() for name, column in zip(rows.column_names, rows.columns)}


def _key_accuracy(rows):
    return f"{np.mean([ours == true for ours, true in zip(rows['tonal_key'], rows['key']) if true]):.1%}"


def _tempo_accuracies(rows, column):
    bpm, truth = rows[column], rows["bpm"].astype(float)
    return f"{is_right(bpm, truth).mean():.1%}, {is_right(bpm, truth, RELATED).mean():.1%}"


def agreement(bench):
    everything, ours = _arrays(_extracted(bench)), _arrays(_extracted(bench)[:100])
    theirs = _arrays(csv.read_csv(bench.data / "gtzan-reference.csv"))
    relative = {f"aspd_{name}": name for name in ("flux", "zcr", "loudness", "dynamic_complexity")} | {
        "dfa_danceability": "danceability"
    }
    rows = [
        ("Edge counts equal to ts2vg's", f"{(ours['asvd_edges'] == theirs['edges']).sum()} of 100"),
        ("Mean Q less igraph's", f"{(ours['asvd_modularity'] - theirs['q_mean']).mean():+.4f}"),
        (
            "Worst clip's Q less igraph's lowest of five seeds",
            f"{(ours['asvd_modularity'] - theirs['q_min']).min():+.4f}",
        ),
        (
            "Mean Nc less igraph's",
            f"{(ours['asvd_communities'] - (theirs['communities_min'] + theirs['communities_max']) / 2).mean():+.2f}",
        ),
        (
            "MFCCs, largest difference from Essentia",
            f"{max(np.abs(ours[f'aspd_mfcc_{n}'] - theirs[f'mfcc_{n}']).max() for n in range(13)):.4f}",
        ),
        (
            "`aspd_onset_rate` within 0.1/s of Essentia",
            f"{(np.abs(ours['aspd_onset_rate'] - theirs['onset_rate']) <= 0.1).sum()} of 100",
        ),
        *(
            (f"`{column}`, largest difference from Essentia", f"{np.abs(ours[column] / theirs[name] - 1).max():.4%}")
            for column, name in relative.items()
        ),
    ]
    labelled = [
        ("`beat_bpm`: Accuracy1, Accuracy2", _tempo_accuracies(everything, "beat_bpm"), "64.6%, 86.7%"),
        ("`rhythm_tempo`: the same", _tempo_accuracies(everything, "rhythm_tempo"), ""),
        ("`tonal_key` exactly right", _key_accuracy(everything), "70.4%"),
        (
            "The same with `--key-method toolbox`",
            _key_accuracy(_arrays(_extracted(bench, "tonal", key_method="toolbox"))),
            "",
        ),
    ]
    return "\n\n".join(
        [
            table(["100 lossless clips", "Ours"], rows),
            table(["308 labelled clips", "Ours", "Essentia (recorded with the data)"], labelled),
        ]
    )


def mirtoolbox(bench):
    sys.path.insert(0, str(Path(__file__).parent.parent.parent))
    from tests.toolbox.reference import GROUPS, differences

    found = {group: list(differences(bench.data, group).values()) for group in GROUPS}
    rows = [(group, f"{np.median(own):.3%}", f"{max(own):.3%}") for group, own in found.items()]
    return table(["Operators", "Median difference", "Largest"], rows)


def _chosen_inside_the_folds(clips, choices):
    """The accuracy when each fold picks its sets by folds of its own training artists, and what they picked."""
    labels, artists = (
        clips["label"].to_pylist(),
        [name or path for name, path in zip(*clips.select(["artist", "path"]).to_pydict().values())],
    )
    chosen, right, tested = collections.Counter(), 0, 0
    for seed in range(5):
        for train, _ in StratifiedGroupKFold(5, shuffle=True, random_state=seed).split(labels, labels, artists):
            inner = analysis.evaluate(clips.take(train), choices, group="artist", repeats=2)["results"]
            best = max(inner, key=lambda each: each["accuracy"])["features"]
            parts = np.where(np.isin(np.arange(len(clips)), train), "train", "test")
            confusion = np.array(
                analysis.evaluate(clips.append_column("part", [parts]), best, split="part")["confusion"]
            )
            chosen[best] += 1
            right, tested = right + confusion.trace(), tested + confusion.sum()
    return right / tested, chosen


def study(bench):
    clips = _extracted(bench)[100:]
    choices = [*(each.name for each in resolve(MUSICAL_SETS) if each.descriptors), *COMBINATIONS]
    by_artist, at_random = (analysis.evaluate(clips, choices, group=group)["results"] for group in ("artist", "none"))
    with_lda = analysis.evaluate(clips, choices, group="artist", classifier="lda")["results"]
    rows = [
        (
            f"`{each['features']}`",
            each["columns"],
            f"{each['accuracy']:.1%}",
            f"{each['accuracy_std']:.1%}",
            f"{other['accuracy']:.1%}",
            f"{lda['accuracy']:.1%}",
        )
        for each, other, lda in zip(by_artist, at_random, with_lda)
    ]
    nested, chosen = _chosen_inside_the_folds(clips, choices)
    melo = analysis.evaluate(clips, preset="melo", group="artist")["results"]
    serra = analysis.evaluate(clips, list(PUBLISHED)[4:], preset="serra", classifier="logistic", group="artist")[
        "results"
    ]
    papers = [
        (preset, f"`{each['features']}`", each["classifier"], f"{each['accuracy']:.1%}", PUBLISHED[each["features"]])
        for preset, results in (("melo", melo), ("serra", serra))
        for each in results
    ]
    return "\n\n".join(
        [
            table(
                [
                    "Logistic regression on",
                    "Columns",
                    "Folds by artist",
                    "± between folds",
                    "Folds at random",
                    "`lda`, by artist",
                ],
                rows,
            ),
            f"With the choice among these made inside each fold, **{nested:.1%}** are right. Of the 25 folds, "
            + ", ".join(f"{count} chose `{name}`" for name, count in chosen.most_common())
            + ".",
            table(
                ["Preset", "Features", "Classifier", "Ours: 5 genres, by artist", "Published: 10 genres, at random"],
                papers,
            ),
        ]
    )
