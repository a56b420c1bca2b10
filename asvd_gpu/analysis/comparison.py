"""How descriptors differ between labels (Melo et al. 2020) and tags (Streich and Herrera 2005)."""

import collections
import re
from typing import Any

import numpy as np
from scipy import stats

from ..errors import AsvdError
from ..system.files import StrPath
from .data import Dataset, Features, Study, plain
from .statistics import correlations, lilliefors, studentized_range_sf

_TUKEY_LEVEL, _NORMALITY_LEVEL, _TAG_LEVEL = 0.05, 0.05, 0.01
MOST_CLASSES = 300
_FEWEST_TRACKS_OF_A_TAG = 5


def compare(
    table: Any,
    features: Features = None,
    *,
    label: str = "label",
    labels: StrPath | None = None,
    encoding: str | None = None,
    root: StrPath | None = None,
    path_column: str | None = None,
    tags: bool = False,
) -> dict[str, Any]:
    """For each descriptor: means by label in rising order, ANOVA, and Tukey's test at 5%; and the
    correlations between descriptors. Nulls are left out of their own descriptor only.

    With `tags`, a label holds several tags parted by `;`, `|` or `,`, and each tag is tested against
    the whole collection instead.
    """
    study = Study(table, labels, encoding, root, path_column, several=tags)
    data = study.dataset(study.columns(features), label, fewest_classes=1 if tags else 2)
    return _compare_tags(study, data) if tags else compare_classes(data)


def compare_classes(data: Dataset) -> dict[str, Any]:
    if len(data.classes) > MOST_CLASSES:
        raise AsvdError(
            f"there are {len(data.classes):,} labels, past the limit of {MOST_CLASSES} for comparing all pairs"
        )
    if len(data.classes) == len(data.codes):
        raise AsvdError("every class has one row, so there is no spread to compare their means with")
    with np.errstate(divide="ignore", invalid="ignore"):
        descriptors = {
            name: _by_class(values, data.codes, data.classes) for name, values in zip(data.columns, data.values.T)
        }
        matrix = {"columns": data.columns, "matrix": correlations(data.values)}
    return plain({"rows": data.counts, "labels": data.classes, "descriptors": descriptors, "correlations": matrix})


def _by_class(values: np.ndarray, codes: np.ndarray, classes: list[str]) -> dict[str, Any]:
    codes, values = codes[~np.isnan(values)], values[~np.isnan(values)]
    sizes = np.bincount(codes, minlength=len(classes))
    means = np.bincount(codes, values, len(classes)) / sizes
    squares = np.bincount(codes, (values - means[codes]) ** 2, len(classes))
    order = [code for code in np.argsort(means, kind="stable") if sizes[code]]
    result: dict[str, Any] = {
        "order": [classes[code] for code in order],
        "by_label": {
            classes[code]: {"n": sizes[code], "mean": means[code], "std": np.sqrt(squares[code] / (sizes[code] - 1))}
            for code in order
        },
        "anova": None,
        "tukey": None,
    }
    groups, freedom = len(order), len(values) - len(order)
    if groups < 2 or freedom < 1 or not np.ptp(values):
        return result
    within = squares.sum() / freedom
    f = np.nansum(sizes * (means - values.mean()) ** 2) / (groups - 1) / within
    low, high = np.array(order)[np.array(np.triu_indices(groups, 1))]
    differences = means[high] - means[low]
    q = np.where(differences, differences / np.sqrt(within / 2 * (1 / sizes[low] + 1 / sizes[high])), 0)
    p = studentized_range_sf(q, groups, freedom)
    pairs = [
        {"labels": [classes[a], classes[b]], "difference": difference, "p": chance, "differs": chance < _TUKEY_LEVEL}
        for a, b, difference, chance in zip(low, high, differences, p)
    ]
    return result | {
        "anova": {"f": f, "p": stats.f.sf(f, groups - 1, freedom)},
        "tukey": {"share_different": np.mean(p < _TUKEY_LEVEL), "pairs": pairs},
    }


def _compare_tags(study: Study, data: Dataset) -> dict[str, Any]:
    # Tracks without a tag belong to the whole collection too; a track listed once for each tag counts once.
    values, names = study.values(data.columns), study.table.column_names
    keys = (
        [study.text(name) for name in ("path", "start_s") if name in names] if "path" in names else [range(len(values))]
    )
    first_row: dict[tuple, int] = {}
    track_of_row = [first_row.setdefault(key, row) for row, key in enumerate(zip(*keys))]
    tracks_of_tag = collections.defaultdict(set)
    for row, code in zip(data.rows, data.codes):
        for tag in filter(None, map(str.strip, re.split("[;|,]", data.classes[code]))):
            tracks_of_tag[tag].add(track_of_row[row])
    members = {
        tag: sorted(tracks) for tag, tracks in sorted(tracks_of_tag.items()) if len(tracks) >= _FEWEST_TRACKS_OF_A_TAG
    }
    if not members:
        raise AsvdError(f"no tag has the {_FEWEST_TRACKS_OF_A_TAG} tracks that its tests need")
    descriptors = {}
    for name, column in zip(data.columns, values.T):
        everything = _defined(column[list(first_row.values())])
        if len(everything) > 1 and np.ptp(everything):
            tested = {
                tag: _test_tag(own, everything)
                for tag, rows in members.items()
                if len(own := _defined(column[rows])) >= _FEWEST_TRACKS_OF_A_TAG
            }
            descriptors[name] = {
                "n": len(everything),
                "mean": everything.mean(),
                "std": everything.std(ddof=1),
                "tags": tested,
            }
    rare = sorted(tracks_of_tag.keys() - members.keys())
    return plain({"rows": data.counts, "tags": list(members), "rare_tags": rare, "descriptors": descriptors})


def _defined(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def _test_tag(own: np.ndarray, everything: np.ndarray) -> dict[str, Any]:
    normal_p = lilliefors(own)[1] if np.ptp(own) else 0.0
    t = (own.mean() - everything.mean()) / np.sqrt(
        own.var(ddof=1) / len(own) + everything.var(ddof=1) / len(everything)
    )
    t_p = 2 * stats.norm.sf(abs(t))
    borders = np.quantile(everything, np.arange(1, 10) / 10)
    observed, whole = (np.bincount(np.searchsorted(borders, each), minlength=10) for each in (own, everything))
    # Ties make deciles unequal, so the expected counts follow their real sizes.
    chi2, chi2_p = stats.chisquare(observed[whole > 0], whole[whole > 0] * len(own) / len(everything))
    return {
        "n": len(own),
        "mean": own.mean(),
        "std": own.std(ddof=1),
        "lilliefors_p": normal_p,
        "t": t,
        "t_p": t_p,
        "mean_differs": t_p < _TAG_LEVEL if normal_p >= _NORMALITY_LEVEL else None,
        "deciles": observed,
        "chi2": chi2,
        "chi2_p": chi2_p,
        "deciles_differ": chi2_p < _TAG_LEVEL,
    }
