"""Values from the kernels' own text on the tests' emulator, which needs g++. Nothing here is timed."""

import functools
import os
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import soxr

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import open_recording
from asvd_gpu.backends import clips
from asvd_gpu.dsp.envelope import BOX, RATE, box_deviations, floored
from asvd_gpu.graph.community import CommunityOptions, detect
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.visibility import natural_graph
from asvd_gpu.storage.opening import open_file

from .common import table
from .songs import FORMATS, MP3S, stereo_clips, write_as


@functools.cache
def _cuda(bench):
    os.environ["EMULATED_BUILD"] = str(bench.work)
    with mock.patch.object(sys, "path", [str(Path(__file__).parents[2] / "tests/emulation/modules"), *sys.path]):
        import cugraph  # noqa: F401

        import asvd_gpu.backends.cuda.batches
    return asvd_gpu.backends.cuda


def _has_the_cpus_edges(cuda, path):
    """Whether the kernels' envelope gives the CPU's edges, or None if the clip is left to the CPU."""
    with open_file(str(path), None) as file, open_recording(file) as recording:
        excerpt, request = clips.prepare(select(recording, 0, 30))
        if request is None:
            return None
        own = cuda.launch.fetch(cuda.batches.clip_envelopes([request]).values)
        cpus = floored(box_deviations(excerpt.blocks(RATE), BOX)[: len(own)])
    return np.array_equal(*(natural_graph(to_grid(each)).edges for each in (own, cpus)))


def envelopes(bench):
    stereo = stereo_clips(bench)
    groups = {"WAV": ["WAV"], "WAV, 48 kHz": ["WAV, 48 kHz"], "MP3, the five settings above": MP3S}
    results = {
        "FLAC, mono at 22,050 Hz": [
            _has_the_cpus_edges(_cuda(bench), path) for path in bench.data.glob("gtzan/*/*.flac")
        ]
    }
    for group, names in groups.items():
        for number, clip in enumerate(stereo):
            kind = FORMATS[names[number % len(names)]]
            write_as(path := bench.work / f"clip.{kind.suffix}", clip, kind)
            results.setdefault(group, []).append(_has_the_cpus_edges(_cuda(bench), path))
    rows = [(group, *map(each.count, (True, False, None))) for group, each in results.items()]
    return table([f"Of {len(stereo)} clips", "Edges as on the CPU", "Other edges", "Left to the CPU"], rows)


def cugraph_batches(bench):
    cuda, options = _cuda(bench), CommunityOptions()
    heights = [to_grid(box_deviations([soxr.resample(clip, 22050, RATE)], BOX)[:3000]) for clip in bench.clips]

    def in_batches_of(size):
        for first in range(0, len(heights), size):
            series = cuda.graphs.Series.of(heights[first : first + size])
            graphs = cuda.graphs.write_edges(series, *cuda.graphs.count_edges(series))
            yield from cuda.partition.finish_communities(graphs, cuda.rapids.find_labels(graphs, options), options)

    found = {f"The imitation, batches of {size}": list(in_batches_of(size)) for size in (1, 10, len(heights))}
    found["Our Louvain, in any batch"] = [detect(natural_graph(each), options) for each in heights]
    values = {name: np.array([(each.modularity, each.count) for each in own]).T for name, own in found.items()}
    alone, rows = next(iter(values.values())), []
    for name, (qualities, counts) in values.items():
        most_q, most_count = np.abs([qualities, counts] - alone).max(axis=1)
        spread = f"{counts.mean():.1f} ± {counts.std():.1f}"
        rows.append(
            (
                name,
                f"{qualities.mean():.4f}",
                spread,
                np.count_nonzero(counts != alone[1]),
                f"{most_count:.0f}",
                f"{most_q:.4f}",
            )
        )
    header = [
        f"{len(heights)} clips",
        "Mean Q",
        "Nc",
        "Clips whose Nc differs from the first row's",
        "By at most",
        "And Q by",
    ]
    return table(header, rows)
