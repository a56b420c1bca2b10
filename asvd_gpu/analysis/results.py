"""The keys of what the analysis functions return. At run time these are plain dictionaries, as `--json` prints them.

A number that is undefined is None. A key that is not required belongs to some tasks only.
"""

from typing import NotRequired, Required, TypedDict

Number = float | None


class Rows(TypedDict, total=False):
    """How many rows the table has, how many were used, and why the others were not."""

    total: Required[int]
    used: Required[int]
    errors: int
    without_values: int
    without_label: int
    in_small_classes: int
    with_some_nulls: int


class Units(TypedDict):
    """What counts as independent in tests, such as a file or an artist, and how many of those there are."""

    unit: str
    count: int


class Summary(TypedDict):
    """The size, mean and standard deviation of some values."""

    n: int
    mean: Number
    std: Number


class FTest(TypedDict):
    """An analysis of variance."""

    f: Number
    p: Number


class Pair(TypedDict):
    """The difference between the means of two classes. It `differs` at the level of 5%."""

    labels: list[str]
    difference: Number
    p: Number
    hedges_g: NotRequired[Number]
    differs: bool


class Pairs(TypedDict):
    """A test of all pairs of classes."""

    share_different: float
    pairs: list[Pair] | None


class EffectSize(TypedDict):
    """The share of the variance that the classes explain."""

    eta_squared: Number
    omega_squared: Number


class Correlation(TypedDict):
    """A coefficient with its p-value."""

    r: Number
    p: Number


class TagTest(Summary):
    """The tracks with one tag, against the whole collection."""

    lilliefors_p: Number
    t: Number
    t_p: Number
    mean_differs: bool | None
    deciles: list[int]
    chi2: Number
    chi2_p: Number
    deciles_differ: bool


class Tests(TypedDict, total=False):
    """The tests of one descriptor: first the keys for classes, then those for tags, and two for a number."""

    order: list[str]
    by_label: dict[str, Summary]
    anova: FTest | None
    tukey: Pairs | None
    welch: FTest | None
    games_howell: Pairs | None
    effect_size: EffectSize | None
    n: int
    mean: Number
    std: Number
    tags: dict[str, TagTest]
    pearson: Correlation | None
    spearman: Correlation | None


class Correlations(TypedDict):
    """Pearson's coefficients between all descriptors."""

    columns: list[str]
    matrix: list[list[Number]]


class Comparison(TypedDict):
    """The result of `compare`. For tags, `tags` and `rare_tags` stand in place of `labels` and `correlations`."""

    rows: Rows
    task: str
    units: Units
    descriptors: dict[str, Tests]
    labels: NotRequired[list[str]]
    correlations: NotRequired[Correlations]
    tags: NotRequired[list[str]]
    rare_tags: NotRequired[list[str]]


class Ranked(TypedDict, total=False):
    """One descriptor alone. The first three figures are for classes, and the others for a number."""

    column: Required[str]
    gain_ratio: float
    accuracy: Number
    balanced_accuracy: Number
    spearman: float
    r2: Number
    mean_absolute_error: Number


class Learner(TypedDict):
    """The classifier or regressor, with the number of neighbours for knn."""

    classifier: str
    k: NotRequired[int]


class Ranking(Learner):
    """The result of `rank`."""

    rows: Rows
    task: str
    units: Units
    ranking: list[Ranked]


class TagScore(TypedDict):
    """The areas under one tag's ROC and precision-recall curves."""

    n: int
    roc_area: Number
    pr_area: Number


class Figures(Learner, total=False):
    """The scores of one learner. A row of `confusion` is a true class, and its columns are the predicted ones."""

    columns: Required[int]
    accuracy: float
    accuracy_std: Number
    accuracy_by_repeat: list[float]
    accuracy_by_fold: list[float]
    balanced_accuracy: Number
    recall: dict[str, Number]
    confusion: list[list[int]]
    roc_area: Number
    roc_area_by_fold: list[Number]
    r2: Number
    r2_std: Number
    r2_by_repeat: list[Number]
    r2_by_fold: list[Number]
    mean_absolute_error: Number
    pr_area: Number
    micro_roc_area: Number
    micro_pr_area: Number
    by_tag: dict[str, TagScore]


class Score(Figures):
    """The scores of one learner on one choice of features, also on the validation rows if a split names any."""

    features: str
    validation: NotRequired[Figures]


class Baseline(TypedDict, total=False):
    """What is reached without any descriptor."""

    chance: Number
    balanced_chance: Number
    baseline_mean_absolute_error: Number
    baseline_pr_area: Number


class Protocol(TypedDict):
    """How the rows were split."""

    folds: int | None
    repeats: int
    split: str | None
    group: str | None
    selection: str
    seed: int


class Evaluation(Score, Baseline):
    """The result of `evaluate`. The first of its `results` also stands at the top level."""

    rows: Rows
    task: str
    labels: list[str]
    protocol: Protocol
    results: list[Score]


class Training(Learner):
    """The result of `train`: what the model was fitted on."""

    rows: Rows
    task: str
    selection: str
    seed: int
    columns: list[str]
    labels: list[str]
    feature_sets: dict[str, int | float | str]
    settings: dict[str, int | float | str | None] | None
    clip_seconds: Number


class Prediction(TypedDict):
    """The prediction for one row: a `label` with its `probability`, a `value`, or `tags`; or else an `error`."""

    path: str | None
    start_s: Number
    error: str | None
    label: NotRequired[str | None]
    probability: NotRequired[Number]
    probabilities: NotRequired[dict[str, float] | None]
    value: NotRequired[Number]
    tags: NotRequired[list[str] | None]


class Predictions(TypedDict):
    """The result of `predict`."""

    task: str
    labels: list[str]
    predictions: list[Prediction]


class Export(TypedDict):
    """The result of `export`: how much was written."""

    rows: int
    columns: int


class Group(TypedDict):
    """The copies of one recording. Each list has an item for each file."""

    paths: list[str]
    durations: list[Number]
    sizes: list[int | None]
    scores: list[float]
    shifts: list[float]
    tables: list[int]
    speeds: list[float]
    shared: list[float]
    starts: list[Number]
    ends: list[Number]
    starts_in_kept: list[Number]
    needless: list[bool]
    notes: list[str | None]
    keep: str
    reason: str


class Overlap(TypedDict):
    """Two files that share some sound, but are not the same from end to end. Each list has an item for either."""

    paths: list[str]
    tables: list[int]
    durations: list[Number]
    score: float
    speed: float
    shared: list[float]
    starts: list[float]
    ends: list[float]


class Duplicates(TypedDict):
    """The result of `duplicates`."""

    rows: Rows
    groups: list[Group]
    overlaps: list[Overlap]


class Neighbour(TypedDict):
    """A track, at a distance from 0 to 2."""

    path: str
    distance: float


class Neighbours(TypedDict):
    """The result of `similar`."""

    file: str
    columns: int
    matches: list[Neighbour]
    copies: list[str]


class Collection(TypedDict):
    """What a table holds."""

    tracks: int
    failed: int
    hours: Number
    formats: dict[str, int]
    classes: dict[str, int]


class Outlier(TypedDict):
    """A track that is so many `times` farther from its neighbours than is usual, with its most unusual value."""

    path: str
    times: Number
    column: str
    value: Number
    median: Number


class MainAxis(TypedDict):
    """The descriptor that follows a principal component most closely, with the tracks at its two ends."""

    column: str
    share: float
    quantiles: list[Number]
    lowest: str
    highest: str


class Cause(TypedDict):
    """An error or a warning, with some of the files that have it."""

    cause: str
    count: int
    examples: list[str]


class Spread(TypedDict):
    """How many rows have each tempo, key or loudness, and how many lack one."""

    counts: dict[str, int]
    median: Number
    lacking: int


class TrackValue(TypedDict):
    """A track with one of its values."""

    path: str
    value: float


class QualityOutliers(TypedDict):
    """The files that have one technical fault."""

    fault: str
    column: str
    count: int
    worst: list[TrackValue]


class Report(Baseline):
    """The result of `report`: the figures on the page."""

    rows: Rows
    task: str
    collection: Collection
    labels: list[str]
    units: Units
    notes: list[str]
    folds: int | None
    evaluations: list[Score]
    ranking: list[Ranked]
    distributions: dict[str, Tests | None]
    duplicates: list[Group] | None
    outliers: list[Outlier]
    axes: list[MainAxis]
    spreads: dict[str, Spread]
    quality_outliers: list[QualityOutliers] | None
    failures: list[Cause]
    warnings: list[Cause]
