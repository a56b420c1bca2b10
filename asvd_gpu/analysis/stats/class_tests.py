"""Whether one descriptor's mean differs between classes, with equal variances assumed or not."""

from typing import Any

import numpy as np
from scipy import stats

from ..json_values import plain
from .distributions import studentized_range_sf, studentized_range_sf_each

_LEVEL = 0.05


def by_class(values: np.ndarray, codes: np.ndarray, classes: list[str], lists_pairs: bool) -> dict[str, Any]:
    """The tests of one descriptor between classes. No value may be NaN."""
    sizes = np.bincount(codes, minlength=len(classes))
    means = np.bincount(codes, values, len(classes)) / sizes
    squares = np.bincount(codes, (values - means[codes]) ** 2, len(classes))
    order = np.argsort(means, kind="stable")[: np.count_nonzero(sizes)]
    names = [classes[code] for code in order]
    sizes = sizes[order]
    means = means[order]
    squares = squares[order]
    variances = squares / (sizes - 1)
    summaries = zip(names, sizes.tolist(), means.tolist(), plain(np.sqrt(variances)))
    result: dict[str, Any] = {
        "order": names,
        "by_label": {name: {"n": size, "mean": mean, "std": std} for name, size, mean, std in summaries},
        **dict.fromkeys(("anova", "tukey", "welch", "games_howell", "effect_size")),
    }
    groups = len(order)
    freedom = len(values) - len(order)
    if groups < 2 or freedom < 1 or not np.ptp(values):
        return result
    between = np.sum(sizes * (means - values.mean()) ** 2)
    within = squares.sum() / freedom
    f = between / (groups - 1) / within
    total = between + squares.sum()
    effect = {
        "eta_squared": between / total,
        "omega_squared": max(between - (groups - 1) * within, 0) / (total + within),
    }
    result |= plain({"anova": {"f": f, "p": stats.f.sf(f, groups - 1, freedom)}, "effect_size": effect})
    low, high = np.triu_indices(groups, 1)
    q = _ratio(means[high] - means[low], np.sqrt(within / 2 * (1 / sizes[low] + 1 / sizes[high])))
    pairs = {"difference": means[high] - means[low], "p": studentized_range_sf(q, groups, freedom)}
    result["tukey"] = _pairs(names, pairs, lists_pairs)
    has_spread = sizes > 1  # A class of one has no variance of its own.
    if has_spread.sum() >= 2:
        own = sizes[has_spread], means[has_spread], variances[has_spread]
        result["welch"] = plain(_welch(*own))
        result["games_howell"] = _pairs(np.array(names, object)[has_spread].tolist(), _games_howell(*own), lists_pairs)
    return result


def _welch(sizes: np.ndarray, means: np.ndarray, variances: np.ndarray) -> dict[str, Any] | None:
    """Welch's (1951) ANOVA; None if a class has no variance, and so would have an infinite weight."""
    if not (variances > 1e-24 * means**2).all():
        return None
    groups = len(sizes)
    weights = sizes / variances
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (groups**2 - 1)
    between = np.sum(weights * (means - np.average(means, weights=weights)) ** 2) / (groups - 1)
    f = between / (1 + 2 * (groups - 2) * doubt)
    return {"f": f, "p": stats.f.sf(f, groups - 1, 1 / (3 * doubt))}


def _games_howell(sizes: np.ndarray, means: np.ndarray, variances: np.ndarray) -> dict[str, np.ndarray]:
    """The test of Games and Howell (1976), in which each pair has its own error and degrees of freedom."""
    low, high = np.triu_indices(len(sizes), 1)
    errors = variances / sizes
    squares = variances * (sizes - 1)
    difference = means[high] - means[low]
    both = errors[low] + errors[high]
    pooled = sizes[low] + sizes[high] - 2
    freedom = np.nan_to_num(
        both**2 / (errors[low] ** 2 / (sizes[low] - 1) + errors[high] ** 2 / (sizes[high] - 1)), nan=1
    )
    return {
        "difference": difference,
        "p": studentized_range_sf_each(_ratio(difference, np.sqrt(both / 2)), len(sizes), freedom),
        "hedges_g": _ratio(difference, np.sqrt((squares[low] + squares[high]) / pooled)) * (1 - 3 / (4 * pooled - 1)),
    }


def _ratio(differences: np.ndarray, errors: np.ndarray) -> np.ndarray:
    return np.where(differences, differences / errors, 0)


def _pairs(names: list[str], columns: dict[str, np.ndarray], lists_pairs: bool) -> dict[str, Any]:
    differs = columns["p"] < _LEVEL
    listed = None
    if lists_pairs:
        labels = ([first, second] for position, first in enumerate(names) for second in names[position + 1 :])
        keys = "labels", *columns, "differs"
        listed = [dict(zip(keys, pair)) for pair in zip(labels, *map(plain, columns.values()), differs.tolist())]
    return {"share_different": float(differs.mean()), "pairs": listed}
