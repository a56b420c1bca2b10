"""Sequential motifs of the set multiscale's series, and the mutual information between its bands."""

import itertools
from collections.abc import Iterator

from ..graph.motifs import MOTIF_NAMES, motif_shares, mutual_informations
from .base import Clip, Column, FeatureSet, Values
from .shared.band_graphs import PAIRS, SERIES, band_in_words, band_scales, nulls_for_empty_bands
from .shared.band_powers import RATE, multiscale_powers

_MEANINGS = {
    "path": "only neighbours see each other: a hump",
    "ac": "only a sees c: a dip, then a peak",
    "bd": "only b sees d: a peak, then a dip",
    "ac_ad": "a sees c and d: a deep dip, then a slight peak",
    "bd_ad": "d sees a and b: a slight peak, then a deep dip",
    "complete": "all see each other: a bowl",
}


def _compute(clip: Clip) -> Values:
    scales = band_scales(clip)
    values = nulls_for_empty_bands(scales, MOTIFS.columns)
    for ms, bands, multiplex in scales:
        for band, shares in zip(bands, motif_shares(multiplex.heights).tolist()):
            values |= {f"{band}_{ms}ms_{motif}": share for motif, share in zip(MOTIF_NAMES, shares)}
        if pairs := list(itertools.combinations(bands[:-1], 2)):
            informations = mutual_informations([graph.degrees for graph in multiplex.graphs[:-1]])
            values |= {f"{a}_{b}_{ms}ms_information": value for (a, b), value in zip(pairs, informations)}
    return values


def _columns() -> Iterator[Column]:
    for (band, ms), motif in itertools.product(SERIES, MOTIF_NAMES):
        meaning = f"{band_in_words(band)}, share of four boxes a to d in which {_MEANINGS[motif]}"
        yield Column(f"{band}_{ms}ms_{motif}", "0 to 1", meaning)
    for a, b, ms in PAIRS:
        yield Column(f"{a}_{b}_{ms}ms_information", "nats", "Mutual information of the two bands' degrees")


MOTIFS = FeatureSet(
    name="motifs",
    version=1,
    summary="Motifs of four successive points in multiscale's graphs, and what one band tells of another",
    source="Iacovacci and Lacasa 2016; Lacasa et al. 2015",
    columns=tuple(_columns()),
    compute=_compute,
    rates=(RATE,),
    front_ends=(multiscale_powers,),
)
