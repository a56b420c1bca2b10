# Written by scripts/write_stubs.py.
from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from typing import Any, TypedDict

from pyarrow import Table

from asvd_gpu import analysis as analysis
from asvd_gpu import toolbox as toolbox
from asvd_gpu.batch.describe import envelope as envelope
from asvd_gpu.batch.series import describe_series as describe_series
from asvd_gpu.errors import AsvdError as AsvdError
from asvd_gpu.features.base import FeatureSet
from asvd_gpu.graph.community import Communities as Communities
from asvd_gpu.graph.community import communities as communities
from asvd_gpu.graph.saved import SavedGraph as SavedGraph
from asvd_gpu.graph.visibility import VisibilityGraph as VisibilityGraph
from asvd_gpu.graph.visibility import visibility_graph as visibility_graph
from asvd_gpu.notices import AsvdWarning as AsvdWarning
from asvd_gpu.notices import DroppedRowsWarning as DroppedRowsWarning
from asvd_gpu.notices import GuessWarning as GuessWarning
from asvd_gpu.notices import IgnoredOptionWarning as IgnoredOptionWarning
from asvd_gpu.table.read_graphs import read_graphs as read_graphs
from asvd_gpu.table.union import merge as merge

__all__ = [
    "AsvdError",
    "AsvdWarning",
    "Communities",
    "DroppedRowsWarning",
    "GuessWarning",
    "IgnoredOptionWarning",
    "SavedGraph",
    "VisibilityGraph",
    "communities",
    "describe",
    "describe_series",
    "envelope",
    "extract",
    "merge",
    "read_graphs",
    "visibility_graph",
]
__version__: str

def describe(
    path_or_samples: Any,
    sample_rate: float | None = None,
    features: str | FeatureSet | Iterable[str | FeatureSet] = "recommended",
    *,
    encoding: str | None = None,
    offset: Any = None,
    duration: Any = None,
    window: float | None = None,
    hop: float | None = None,
    pool: bool = False,
    box: float = 10.0,
    graph: str = "natural",
    communities: str = "louvain",
    resolution: float = 1.0,
    seed: int | None = None,
    key_method: str = "peaks",
    tempo_range: str | Sequence[float] | None = None,
    recurrence_m: int = 12,
    recurrence_tau: int = 7,
    recurrence_p: float = 0.7,
    recurrence_theiler: int = 30,
) -> _Row: ...
def extract(
    inputs: Any,
    features: str | FeatureSet | Iterable[str | FeatureSet] | None = None,
    *,
    output: str | PathLike[str] | None = None,
    overwrite: bool = False,
    prune: bool = False,
    save_graphs: str | PathLike[str] | None = None,
    encoding: str | None = None,
    root: str | PathLike[str] | None = None,
    path_column: str | None = None,
    segments: str | Sequence[str] | None = None,
    allow_remote: bool = False,
    sample_rate: float | None = None,
    shard: str | tuple[int, int] | None = None,
    backend: str = "auto",
    device: int | Sequence[int] | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    timeout: float = 60.0,
    progress: Callable[[int, int], None] | None = None,
    offset: Any = None,
    duration: Any = None,
    window: float | None = None,
    hop: float | None = None,
    pool: bool = False,
    box: float = 10.0,
    graph: str = "natural",
    communities: str = "louvain",
    resolution: float = 1.0,
    seed: int | None = None,
    community_engine: str = "auto",
    key_method: str = "peaks",
    tempo_range: str | Sequence[float] | None = None,
    recurrence_m: int = 12,
    recurrence_tau: int = 7,
    recurrence_p: float = 0.7,
    recurrence_theiler: int = 30,
) -> Table: ...

class _Row(TypedDict):
    path: str | None
    status: str
    error: str | None
    warnings: list[str]
    sample_rate: int
    channels: int
    duration_s: float
    start_s: float
    analysed_s: float
    backend: str
    tag_title: str | None
    tag_artist: str | None
    tag_album: str | None
    tag_genre: str | None
    tag_year: int | None
    tag_bpm: float | None
    file_codec: str | None
    file_bit_rate: int | None
    asvd_modularity: float | None
    asvd_communities: int | None
    asvd_degree: float | None
    asvd_density: float | None
    asvd_nodes: int | None
    asvd_edges: int | None
    aspd_mfcc_0: float | None
    aspd_mfcc_1: float | None
    aspd_mfcc_2: float | None
    aspd_mfcc_3: float | None
    aspd_mfcc_4: float | None
    aspd_mfcc_5: float | None
    aspd_mfcc_6: float | None
    aspd_mfcc_7: float | None
    aspd_mfcc_8: float | None
    aspd_mfcc_9: float | None
    aspd_mfcc_10: float | None
    aspd_mfcc_11: float | None
    aspd_mfcc_12: float | None
    aspd_flux: float | None
    aspd_zcr: float | None
    aspd_onset_rate: float | None
    aspd_loudness: float | None
    aspd_dynamic_complexity: float | None
    beat_bpm: float | None
    beat_peak1_bpm: float | None
    beat_peak1_weight: float | None
    beat_peak1_spread: float | None
    beat_peak2_bpm: float | None
    beat_peak2_weight: float | None
    beat_peak2_spread: float | None
    beat_confidence: float | None
    beat_times: list[float] | None
    dfa_alpha: float | None
    dfa_danceability: float | None
    dfa_alpha_std: float | None
    dfa_slopes: list[float] | None
    recurrence_time_mfcc_1_mean: float | None
    recurrence_time_mfcc_1_var: float | None
    recurrence_time_mfcc_2_mean: float | None
    recurrence_time_mfcc_2_var: float | None
    recurrence_time_mfcc_3_mean: float | None
    recurrence_time_mfcc_3_var: float | None
    recurrence_time_mfcc_4_mean: float | None
    recurrence_time_mfcc_4_var: float | None
    recurrence_time_mfcc_5_mean: float | None
    recurrence_time_mfcc_5_var: float | None
    recurrence_time_mfcc_6_mean: float | None
    recurrence_time_mfcc_6_var: float | None
    recurrence_time_mfcc_7_mean: float | None
    recurrence_time_mfcc_7_var: float | None
    recurrence_time_mfcc_8_mean: float | None
    recurrence_time_mfcc_8_var: float | None
    recurrence_time_mfcc_9_mean: float | None
    recurrence_time_mfcc_9_var: float | None
    recurrence_time_mfcc_10_mean: float | None
    recurrence_time_mfcc_10_var: float | None
    recurrence_time_mfcc_11_mean: float | None
    recurrence_time_mfcc_11_var: float | None
    recurrence_time_mfcc_12_mean: float | None
    recurrence_time_mfcc_12_var: float | None
    recurrence_time_mfcc_13_mean: float | None
    recurrence_time_mfcc_13_var: float | None
    recurrence_time_mfcc_14_mean: float | None
    recurrence_time_mfcc_14_var: float | None
    recurrence_time_mfcc_15_mean: float | None
    recurrence_time_mfcc_15_var: float | None
    recurrence_time_mfcc_16_mean: float | None
    recurrence_time_mfcc_16_var: float | None
    recurrence_time_mfcc_17_mean: float | None
    recurrence_time_mfcc_17_var: float | None
    recurrence_time_mfcc_18_mean: float | None
    recurrence_time_mfcc_18_var: float | None
    recurrence_time_mfcc_19_mean: float | None
    recurrence_time_mfcc_19_var: float | None
    recurrence_time_mfcc_20_mean: float | None
    recurrence_time_mfcc_20_var: float | None
    recurrence_time_chroma_0_mean: float | None
    recurrence_time_chroma_0_var: float | None
    recurrence_time_chroma_1_mean: float | None
    recurrence_time_chroma_1_var: float | None
    recurrence_time_chroma_2_mean: float | None
    recurrence_time_chroma_2_var: float | None
    recurrence_time_chroma_3_mean: float | None
    recurrence_time_chroma_3_var: float | None
    recurrence_time_chroma_4_mean: float | None
    recurrence_time_chroma_4_var: float | None
    recurrence_time_chroma_5_mean: float | None
    recurrence_time_chroma_5_var: float | None
    recurrence_time_chroma_6_mean: float | None
    recurrence_time_chroma_6_var: float | None
    recurrence_time_chroma_7_mean: float | None
    recurrence_time_chroma_7_var: float | None
    recurrence_time_chroma_8_mean: float | None
    recurrence_time_chroma_8_var: float | None
    recurrence_time_chroma_9_mean: float | None
    recurrence_time_chroma_9_var: float | None
    recurrence_time_chroma_10_mean: float | None
    recurrence_time_chroma_10_var: float | None
    recurrence_time_chroma_11_mean: float | None
    recurrence_time_chroma_11_var: float | None
    recurrence_time_brightness_mean: float | None
    recurrence_time_brightness_var: float | None
    recurrence_time_rolloff_mean: float | None
    recurrence_time_rolloff_var: float | None
    recurrence_time_centroid_mean: float | None
    recurrence_time_centroid_var: float | None
    recurrence_time_spread_mean: float | None
    recurrence_time_spread_var: float | None
    recurrence_time_flatness_mean: float | None
    recurrence_time_flatness_var: float | None
    recurrence_time_value_mean_mean: float | None
    recurrence_time_value_mean_var: float | None
    recurrence_time_value_variance_mean: float | None
    recurrence_time_value_variance_var: float | None
    recurrence_time_value_skewness_mean: float | None
    recurrence_time_value_skewness_var: float | None
    recurrence_time_value_kurtosis_mean: float | None
    recurrence_time_value_kurtosis_var: float | None
    recurrence_freq_mfcc_1_mean: float | None
    recurrence_freq_mfcc_1_var: float | None
    recurrence_freq_mfcc_2_mean: float | None
    recurrence_freq_mfcc_2_var: float | None
    recurrence_freq_mfcc_3_mean: float | None
    recurrence_freq_mfcc_3_var: float | None
    recurrence_freq_mfcc_4_mean: float | None
    recurrence_freq_mfcc_4_var: float | None
    recurrence_freq_mfcc_5_mean: float | None
    recurrence_freq_mfcc_5_var: float | None
    recurrence_freq_mfcc_6_mean: float | None
    recurrence_freq_mfcc_6_var: float | None
    recurrence_freq_mfcc_7_mean: float | None
    recurrence_freq_mfcc_7_var: float | None
    recurrence_freq_mfcc_8_mean: float | None
    recurrence_freq_mfcc_8_var: float | None
    recurrence_freq_mfcc_9_mean: float | None
    recurrence_freq_mfcc_9_var: float | None
    recurrence_freq_mfcc_10_mean: float | None
    recurrence_freq_mfcc_10_var: float | None
    recurrence_freq_mfcc_11_mean: float | None
    recurrence_freq_mfcc_11_var: float | None
    recurrence_freq_mfcc_12_mean: float | None
    recurrence_freq_mfcc_12_var: float | None
    recurrence_freq_mfcc_13_mean: float | None
    recurrence_freq_mfcc_13_var: float | None
    recurrence_freq_mfcc_14_mean: float | None
    recurrence_freq_mfcc_14_var: float | None
    recurrence_freq_mfcc_15_mean: float | None
    recurrence_freq_mfcc_15_var: float | None
    recurrence_freq_mfcc_16_mean: float | None
    recurrence_freq_mfcc_16_var: float | None
    recurrence_freq_mfcc_17_mean: float | None
    recurrence_freq_mfcc_17_var: float | None
    recurrence_freq_mfcc_18_mean: float | None
    recurrence_freq_mfcc_18_var: float | None
    recurrence_freq_mfcc_19_mean: float | None
    recurrence_freq_mfcc_19_var: float | None
    recurrence_freq_mfcc_20_mean: float | None
    recurrence_freq_mfcc_20_var: float | None
    recurrence_freq_chroma_0_mean: float | None
    recurrence_freq_chroma_0_var: float | None
    recurrence_freq_chroma_1_mean: float | None
    recurrence_freq_chroma_1_var: float | None
    recurrence_freq_chroma_2_mean: float | None
    recurrence_freq_chroma_2_var: float | None
    recurrence_freq_chroma_3_mean: float | None
    recurrence_freq_chroma_3_var: float | None
    recurrence_freq_chroma_4_mean: float | None
    recurrence_freq_chroma_4_var: float | None
    recurrence_freq_chroma_5_mean: float | None
    recurrence_freq_chroma_5_var: float | None
    recurrence_freq_chroma_6_mean: float | None
    recurrence_freq_chroma_6_var: float | None
    recurrence_freq_chroma_7_mean: float | None
    recurrence_freq_chroma_7_var: float | None
    recurrence_freq_chroma_8_mean: float | None
    recurrence_freq_chroma_8_var: float | None
    recurrence_freq_chroma_9_mean: float | None
    recurrence_freq_chroma_9_var: float | None
    recurrence_freq_chroma_10_mean: float | None
    recurrence_freq_chroma_10_var: float | None
    recurrence_freq_chroma_11_mean: float | None
    recurrence_freq_chroma_11_var: float | None
    recurrence_freq_brightness_mean: float | None
    recurrence_freq_brightness_var: float | None
    recurrence_freq_rolloff_mean: float | None
    recurrence_freq_rolloff_var: float | None
    recurrence_freq_centroid_mean: float | None
    recurrence_freq_centroid_var: float | None
    recurrence_freq_spread_mean: float | None
    recurrence_freq_spread_var: float | None
    recurrence_freq_flatness_mean: float | None
    recurrence_freq_flatness_var: float | None
    recurrence_freq_value_mean_mean: float | None
    recurrence_freq_value_mean_var: float | None
    recurrence_freq_value_variance_mean: float | None
    recurrence_freq_value_variance_var: float | None
    recurrence_freq_value_skewness_mean: float | None
    recurrence_freq_value_skewness_var: float | None
    recurrence_freq_value_kurtosis_mean: float | None
    recurrence_freq_value_kurtosis_var: float | None
    spectral_mfcc_1_mean: float | None
    spectral_mfcc_1_var: float | None
    spectral_mfcc_2_mean: float | None
    spectral_mfcc_2_var: float | None
    spectral_mfcc_3_mean: float | None
    spectral_mfcc_3_var: float | None
    spectral_mfcc_4_mean: float | None
    spectral_mfcc_4_var: float | None
    spectral_mfcc_5_mean: float | None
    spectral_mfcc_5_var: float | None
    spectral_mfcc_6_mean: float | None
    spectral_mfcc_6_var: float | None
    spectral_mfcc_7_mean: float | None
    spectral_mfcc_7_var: float | None
    spectral_mfcc_8_mean: float | None
    spectral_mfcc_8_var: float | None
    spectral_mfcc_9_mean: float | None
    spectral_mfcc_9_var: float | None
    spectral_mfcc_10_mean: float | None
    spectral_mfcc_10_var: float | None
    spectral_mfcc_11_mean: float | None
    spectral_mfcc_11_var: float | None
    spectral_mfcc_12_mean: float | None
    spectral_mfcc_12_var: float | None
    spectral_mfcc_13_mean: float | None
    spectral_mfcc_13_var: float | None
    spectral_mfcc_14_mean: float | None
    spectral_mfcc_14_var: float | None
    spectral_mfcc_15_mean: float | None
    spectral_mfcc_15_var: float | None
    spectral_mfcc_16_mean: float | None
    spectral_mfcc_16_var: float | None
    spectral_mfcc_17_mean: float | None
    spectral_mfcc_17_var: float | None
    spectral_mfcc_18_mean: float | None
    spectral_mfcc_18_var: float | None
    spectral_mfcc_19_mean: float | None
    spectral_mfcc_19_var: float | None
    spectral_mfcc_20_mean: float | None
    spectral_mfcc_20_var: float | None
    spectral_chroma_0_mean: float | None
    spectral_chroma_0_var: float | None
    spectral_chroma_1_mean: float | None
    spectral_chroma_1_var: float | None
    spectral_chroma_2_mean: float | None
    spectral_chroma_2_var: float | None
    spectral_chroma_3_mean: float | None
    spectral_chroma_3_var: float | None
    spectral_chroma_4_mean: float | None
    spectral_chroma_4_var: float | None
    spectral_chroma_5_mean: float | None
    spectral_chroma_5_var: float | None
    spectral_chroma_6_mean: float | None
    spectral_chroma_6_var: float | None
    spectral_chroma_7_mean: float | None
    spectral_chroma_7_var: float | None
    spectral_chroma_8_mean: float | None
    spectral_chroma_8_var: float | None
    spectral_chroma_9_mean: float | None
    spectral_chroma_9_var: float | None
    spectral_chroma_10_mean: float | None
    spectral_chroma_10_var: float | None
    spectral_chroma_11_mean: float | None
    spectral_chroma_11_var: float | None
    spectral_brightness_mean: float | None
    spectral_brightness_var: float | None
    spectral_rolloff_mean: float | None
    spectral_rolloff_var: float | None
    spectral_centroid_mean: float | None
    spectral_centroid_var: float | None
    spectral_spread_mean: float | None
    spectral_spread_var: float | None
    spectral_flatness_mean: float | None
    spectral_flatness_var: float | None
    spectral_value_mean_mean: float | None
    spectral_value_mean_var: float | None
    spectral_value_variance_mean: float | None
    spectral_value_variance_var: float | None
    spectral_value_skewness_mean: float | None
    spectral_value_skewness_var: float | None
    spectral_value_kurtosis_mean: float | None
    spectral_value_kurtosis_var: float | None
    timbre_low_energy: float | None
    timbre_rms_mean: float | None
    timbre_rms_std: float | None
    timbre_zero_crossings_mean: float | None
    timbre_zero_crossings_std: float | None
    timbre_centroid_mean: float | None
    timbre_centroid_std: float | None
    timbre_spread_mean: float | None
    timbre_spread_std: float | None
    timbre_skewness_mean: float | None
    timbre_skewness_std: float | None
    timbre_kurtosis_mean: float | None
    timbre_kurtosis_std: float | None
    timbre_flatness_mean: float | None
    timbre_flatness_std: float | None
    timbre_entropy_mean: float | None
    timbre_entropy_std: float | None
    timbre_rolloff_mean: float | None
    timbre_rolloff_std: float | None
    timbre_brightness_mean: float | None
    timbre_brightness_std: float | None
    timbre_flux_mean: float | None
    timbre_flux_std: float | None
    timbre_roughness_mean: float | None
    timbre_roughness_std: float | None
    timbre_irregularity_mean: float | None
    timbre_irregularity_std: float | None
    timbre_mfcc_1_mean: float | None
    timbre_mfcc_1_std: float | None
    timbre_mfcc_2_mean: float | None
    timbre_mfcc_2_std: float | None
    timbre_mfcc_3_mean: float | None
    timbre_mfcc_3_std: float | None
    timbre_mfcc_4_mean: float | None
    timbre_mfcc_4_std: float | None
    timbre_mfcc_5_mean: float | None
    timbre_mfcc_5_std: float | None
    timbre_mfcc_6_mean: float | None
    timbre_mfcc_6_std: float | None
    timbre_mfcc_7_mean: float | None
    timbre_mfcc_7_std: float | None
    timbre_mfcc_8_mean: float | None
    timbre_mfcc_8_std: float | None
    timbre_mfcc_9_mean: float | None
    timbre_mfcc_9_std: float | None
    timbre_mfcc_10_mean: float | None
    timbre_mfcc_10_std: float | None
    timbre_mfcc_11_mean: float | None
    timbre_mfcc_11_std: float | None
    timbre_mfcc_12_mean: float | None
    timbre_mfcc_12_std: float | None
    timbre_mfcc_13_mean: float | None
    timbre_mfcc_13_std: float | None
    tonal_key: str | None
    tonal_key_clarity: float | None
    tonal_key_mode: float | None
    tonal_clarity_mean: float | None
    tonal_clarity_std: float | None
    tonal_mode_mean: float | None
    tonal_mode_std: float | None
    tonal_change_mean: float | None
    tonal_change_std: float | None
    tonal_chroma_0_mean: float | None
    tonal_chroma_0_std: float | None
    tonal_chroma_1_mean: float | None
    tonal_chroma_1_std: float | None
    tonal_chroma_2_mean: float | None
    tonal_chroma_2_std: float | None
    tonal_chroma_3_mean: float | None
    tonal_chroma_3_std: float | None
    tonal_chroma_4_mean: float | None
    tonal_chroma_4_std: float | None
    tonal_chroma_5_mean: float | None
    tonal_chroma_5_std: float | None
    tonal_chroma_6_mean: float | None
    tonal_chroma_6_std: float | None
    tonal_chroma_7_mean: float | None
    tonal_chroma_7_std: float | None
    tonal_chroma_8_mean: float | None
    tonal_chroma_8_std: float | None
    tonal_chroma_9_mean: float | None
    tonal_chroma_9_std: float | None
    tonal_chroma_10_mean: float | None
    tonal_chroma_10_std: float | None
    tonal_chroma_11_mean: float | None
    tonal_chroma_11_std: float | None
    tonal_camelot: str | None
    rhythm_tempo: float | None
    rhythm_tempo_mean: float | None
    rhythm_tempo_std: float | None
    rhythm_pulse_clarity: float | None
    rhythm_pulse_clarity_mean: float | None
    rhythm_pulse_clarity_std: float | None
    rhythm_fluctuation_peak: float | None
    rhythm_fluctuation_max: float | None
    rhythm_fluctuation_mean: float | None
    rhythm_fluctuation_centroid: float | None
    rhythm_fluctuation_entropy: float | None
    structure_novelty_mean: float | None
    structure_novelty_std: float | None
    structure_novelty_max: float | None
    structure_sections: int | None
    structure_section_length_mean: float | None
    structure_section_length_std: float | None
    structure_section_similarity: float | None
    multiscale_bass_10ms_degree: float | None
    multiscale_bass_10ms_entropy: float | None
    multiscale_bass_10ms_asymmetry: float | None
    multiscale_bass_10ms_reach: float | None
    multiscale_bass_10ms_reach_std: float | None
    multiscale_bass_10ms_clustering: float | None
    multiscale_bass_10ms_inversion: float | None
    multiscale_low_10ms_degree: float | None
    multiscale_low_10ms_entropy: float | None
    multiscale_low_10ms_asymmetry: float | None
    multiscale_low_10ms_reach: float | None
    multiscale_low_10ms_reach_std: float | None
    multiscale_low_10ms_clustering: float | None
    multiscale_low_10ms_inversion: float | None
    multiscale_mid_10ms_degree: float | None
    multiscale_mid_10ms_entropy: float | None
    multiscale_mid_10ms_asymmetry: float | None
    multiscale_mid_10ms_reach: float | None
    multiscale_mid_10ms_reach_std: float | None
    multiscale_mid_10ms_clustering: float | None
    multiscale_mid_10ms_inversion: float | None
    multiscale_high_10ms_degree: float | None
    multiscale_high_10ms_entropy: float | None
    multiscale_high_10ms_asymmetry: float | None
    multiscale_high_10ms_reach: float | None
    multiscale_high_10ms_reach_std: float | None
    multiscale_high_10ms_clustering: float | None
    multiscale_high_10ms_inversion: float | None
    multiscale_air_10ms_degree: float | None
    multiscale_air_10ms_entropy: float | None
    multiscale_air_10ms_asymmetry: float | None
    multiscale_air_10ms_reach: float | None
    multiscale_air_10ms_reach_std: float | None
    multiscale_air_10ms_clustering: float | None
    multiscale_air_10ms_inversion: float | None
    multiscale_full_10ms_degree: float | None
    multiscale_full_10ms_entropy: float | None
    multiscale_full_10ms_asymmetry: float | None
    multiscale_full_10ms_reach: float | None
    multiscale_full_10ms_reach_std: float | None
    multiscale_full_10ms_clustering: float | None
    multiscale_full_10ms_inversion: float | None
    multiscale_bass_40ms_modularity: float | None
    multiscale_bass_40ms_degree: float | None
    multiscale_bass_40ms_entropy: float | None
    multiscale_bass_40ms_asymmetry: float | None
    multiscale_bass_40ms_reach: float | None
    multiscale_bass_40ms_reach_std: float | None
    multiscale_bass_40ms_clustering: float | None
    multiscale_bass_40ms_inversion: float | None
    multiscale_low_40ms_modularity: float | None
    multiscale_low_40ms_degree: float | None
    multiscale_low_40ms_entropy: float | None
    multiscale_low_40ms_asymmetry: float | None
    multiscale_low_40ms_reach: float | None
    multiscale_low_40ms_reach_std: float | None
    multiscale_low_40ms_clustering: float | None
    multiscale_low_40ms_inversion: float | None
    multiscale_mid_40ms_modularity: float | None
    multiscale_mid_40ms_degree: float | None
    multiscale_mid_40ms_entropy: float | None
    multiscale_mid_40ms_asymmetry: float | None
    multiscale_mid_40ms_reach: float | None
    multiscale_mid_40ms_reach_std: float | None
    multiscale_mid_40ms_clustering: float | None
    multiscale_mid_40ms_inversion: float | None
    multiscale_high_40ms_modularity: float | None
    multiscale_high_40ms_degree: float | None
    multiscale_high_40ms_entropy: float | None
    multiscale_high_40ms_asymmetry: float | None
    multiscale_high_40ms_reach: float | None
    multiscale_high_40ms_reach_std: float | None
    multiscale_high_40ms_clustering: float | None
    multiscale_high_40ms_inversion: float | None
    multiscale_air_40ms_modularity: float | None
    multiscale_air_40ms_degree: float | None
    multiscale_air_40ms_entropy: float | None
    multiscale_air_40ms_asymmetry: float | None
    multiscale_air_40ms_reach: float | None
    multiscale_air_40ms_reach_std: float | None
    multiscale_air_40ms_clustering: float | None
    multiscale_air_40ms_inversion: float | None
    multiscale_full_40ms_modularity: float | None
    multiscale_full_40ms_degree: float | None
    multiscale_full_40ms_entropy: float | None
    multiscale_full_40ms_asymmetry: float | None
    multiscale_full_40ms_reach: float | None
    multiscale_full_40ms_reach_std: float | None
    multiscale_full_40ms_clustering: float | None
    multiscale_full_40ms_inversion: float | None
    multiscale_full_160ms_modularity: float | None
    multiscale_full_160ms_degree: float | None
    multiscale_full_160ms_entropy: float | None
    multiscale_full_160ms_asymmetry: float | None
    multiscale_full_160ms_reach: float | None
    multiscale_full_160ms_reach_std: float | None
    multiscale_full_160ms_clustering: float | None
    multiscale_full_160ms_inversion: float | None
    multiscale_bass_low_10ms_overlap: float | None
    multiscale_bass_mid_10ms_overlap: float | None
    multiscale_bass_high_10ms_overlap: float | None
    multiscale_bass_air_10ms_overlap: float | None
    multiscale_low_mid_10ms_overlap: float | None
    multiscale_low_high_10ms_overlap: float | None
    multiscale_low_air_10ms_overlap: float | None
    multiscale_mid_high_10ms_overlap: float | None
    multiscale_mid_air_10ms_overlap: float | None
    multiscale_high_air_10ms_overlap: float | None
    multiscale_bass_low_40ms_overlap: float | None
    multiscale_bass_mid_40ms_overlap: float | None
    multiscale_bass_high_40ms_overlap: float | None
    multiscale_bass_air_40ms_overlap: float | None
    multiscale_low_mid_40ms_overlap: float | None
    multiscale_low_high_40ms_overlap: float | None
    multiscale_low_air_40ms_overlap: float | None
    multiscale_mid_high_40ms_overlap: float | None
    multiscale_mid_air_40ms_overlap: float | None
    multiscale_high_air_40ms_overlap: float | None
    fingerprint_code: str | None
    fingerprint_digest: str | None
    mirfeatures_event_density: float | None
    mirfeatures_attack_time_mean: float | None
    mirfeatures_attack_time_std: float | None
    mirfeatures_attack_slope_mean: float | None
    mirfeatures_attack_slope_std: float | None
    mirfeatures_chroma_peak_mean: float | None
    mirfeatures_chroma_peak_std: float | None
    mirfeatures_chroma_centroid_mean: float | None
    mirfeatures_chroma_centroid_std: float | None
    mirfeatures_hcdf_mean: float | None
    mirfeatures_hcdf_std: float | None
    mirfeatures_centroid_fifths_sin_mean: float | None
    mirfeatures_centroid_fifths_sin_std: float | None
    mirfeatures_centroid_fifths_cos_mean: float | None
    mirfeatures_centroid_fifths_cos_std: float | None
    mirfeatures_centroid_minor_thirds_sin_mean: float | None
    mirfeatures_centroid_minor_thirds_sin_std: float | None
    mirfeatures_centroid_minor_thirds_cos_mean: float | None
    mirfeatures_centroid_minor_thirds_cos_std: float | None
    mirfeatures_centroid_major_thirds_sin_mean: float | None
    mirfeatures_centroid_major_thirds_sin_std: float | None
    mirfeatures_centroid_major_thirds_cos_mean: float | None
    mirfeatures_centroid_major_thirds_cos_std: float | None
    mirfeatures_delta_1_std: float | None
    mirfeatures_delta_2_std: float | None
    mirfeatures_delta_3_std: float | None
    mirfeatures_delta_4_std: float | None
    mirfeatures_delta_5_std: float | None
    mirfeatures_delta_6_std: float | None
    mirfeatures_delta_7_std: float | None
    mirfeatures_delta_8_std: float | None
    mirfeatures_delta_9_std: float | None
    mirfeatures_delta_10_std: float | None
    mirfeatures_delta_11_std: float | None
    mirfeatures_delta_12_std: float | None
    mirfeatures_delta_13_std: float | None
    mirfeatures_delta2_1_std: float | None
    mirfeatures_delta2_2_std: float | None
    mirfeatures_delta2_3_std: float | None
    mirfeatures_delta2_4_std: float | None
    mirfeatures_delta2_5_std: float | None
    mirfeatures_delta2_6_std: float | None
    mirfeatures_delta2_7_std: float | None
    mirfeatures_delta2_8_std: float | None
    mirfeatures_delta2_9_std: float | None
    mirfeatures_delta2_10_std: float | None
    mirfeatures_delta2_11_std: float | None
    mirfeatures_delta2_12_std: float | None
    mirfeatures_delta2_13_std: float | None
    quality_lufs: float | None
    quality_loudness_range: float | None
    quality_true_peak: float | None
    quality_replay_gain: float | None
    quality_clipping: float | None
    quality_silence: float | None
    quality_dc: float | None
    quality_bandwidth: float | None
    quality_correlation: float | None
    quality_balance: float | None
    motifs_bass_10ms_path: float | None
    motifs_bass_10ms_ac: float | None
    motifs_bass_10ms_bd: float | None
    motifs_bass_10ms_ac_ad: float | None
    motifs_bass_10ms_bd_ad: float | None
    motifs_bass_10ms_complete: float | None
    motifs_low_10ms_path: float | None
    motifs_low_10ms_ac: float | None
    motifs_low_10ms_bd: float | None
    motifs_low_10ms_ac_ad: float | None
    motifs_low_10ms_bd_ad: float | None
    motifs_low_10ms_complete: float | None
    motifs_mid_10ms_path: float | None
    motifs_mid_10ms_ac: float | None
    motifs_mid_10ms_bd: float | None
    motifs_mid_10ms_ac_ad: float | None
    motifs_mid_10ms_bd_ad: float | None
    motifs_mid_10ms_complete: float | None
    motifs_high_10ms_path: float | None
    motifs_high_10ms_ac: float | None
    motifs_high_10ms_bd: float | None
    motifs_high_10ms_ac_ad: float | None
    motifs_high_10ms_bd_ad: float | None
    motifs_high_10ms_complete: float | None
    motifs_air_10ms_path: float | None
    motifs_air_10ms_ac: float | None
    motifs_air_10ms_bd: float | None
    motifs_air_10ms_ac_ad: float | None
    motifs_air_10ms_bd_ad: float | None
    motifs_air_10ms_complete: float | None
    motifs_full_10ms_path: float | None
    motifs_full_10ms_ac: float | None
    motifs_full_10ms_bd: float | None
    motifs_full_10ms_ac_ad: float | None
    motifs_full_10ms_bd_ad: float | None
    motifs_full_10ms_complete: float | None
    motifs_bass_40ms_path: float | None
    motifs_bass_40ms_ac: float | None
    motifs_bass_40ms_bd: float | None
    motifs_bass_40ms_ac_ad: float | None
    motifs_bass_40ms_bd_ad: float | None
    motifs_bass_40ms_complete: float | None
    motifs_low_40ms_path: float | None
    motifs_low_40ms_ac: float | None
    motifs_low_40ms_bd: float | None
    motifs_low_40ms_ac_ad: float | None
    motifs_low_40ms_bd_ad: float | None
    motifs_low_40ms_complete: float | None
    motifs_mid_40ms_path: float | None
    motifs_mid_40ms_ac: float | None
    motifs_mid_40ms_bd: float | None
    motifs_mid_40ms_ac_ad: float | None
    motifs_mid_40ms_bd_ad: float | None
    motifs_mid_40ms_complete: float | None
    motifs_high_40ms_path: float | None
    motifs_high_40ms_ac: float | None
    motifs_high_40ms_bd: float | None
    motifs_high_40ms_ac_ad: float | None
    motifs_high_40ms_bd_ad: float | None
    motifs_high_40ms_complete: float | None
    motifs_air_40ms_path: float | None
    motifs_air_40ms_ac: float | None
    motifs_air_40ms_bd: float | None
    motifs_air_40ms_ac_ad: float | None
    motifs_air_40ms_bd_ad: float | None
    motifs_air_40ms_complete: float | None
    motifs_full_40ms_path: float | None
    motifs_full_40ms_ac: float | None
    motifs_full_40ms_bd: float | None
    motifs_full_40ms_ac_ad: float | None
    motifs_full_40ms_bd_ad: float | None
    motifs_full_40ms_complete: float | None
    motifs_full_160ms_path: float | None
    motifs_full_160ms_ac: float | None
    motifs_full_160ms_bd: float | None
    motifs_full_160ms_ac_ad: float | None
    motifs_full_160ms_bd_ad: float | None
    motifs_full_160ms_complete: float | None
    motifs_bass_low_10ms_information: float | None
    motifs_bass_mid_10ms_information: float | None
    motifs_bass_high_10ms_information: float | None
    motifs_bass_air_10ms_information: float | None
    motifs_low_mid_10ms_information: float | None
    motifs_low_high_10ms_information: float | None
    motifs_low_air_10ms_information: float | None
    motifs_mid_high_10ms_information: float | None
    motifs_mid_air_10ms_information: float | None
    motifs_high_air_10ms_information: float | None
    motifs_bass_low_40ms_information: float | None
    motifs_bass_mid_40ms_information: float | None
    motifs_bass_high_40ms_information: float | None
    motifs_bass_air_40ms_information: float | None
    motifs_low_mid_40ms_information: float | None
    motifs_low_high_40ms_information: float | None
    motifs_low_air_40ms_information: float | None
    motifs_mid_high_40ms_information: float | None
    motifs_mid_air_40ms_information: float | None
    motifs_high_air_40ms_information: float | None
