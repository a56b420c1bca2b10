"""Measures every figure of docs/figures.md, ours and the peers' in one run. Needs the extra `bench`."""

import argparse
import os
import tempfile
from pathlib import Path

# Before NumPy loads.
os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")

from benchmarks import (
    accuracy,
    beats,
    emulated,
    host,
    inputs,
    needless,
    recommended,
    scale,
    songs,
    speed,
    tables,
    tempo,
    tracks,
    whole_songs,
)
from benchmarks.common import Bench, keep_freed_memory

SECTIONS = {
    "machine": speed.machine,
    "recommended": recommended.rows,
    "arrays": recommended.arrays,
    "peers": recommended.beside_peers,
    "command": recommended.command,
    "formats": songs.formats,
    "decoders": songs.decoders,
    "files": songs.files,
    "graphs": speed.graphs,
    "series": speed.series,
    "sets": speed.sets,
    "quality": whole_songs.quality,
    "many": scale.many_files,
    "long": scale.long_files,
    "growth": scale.growth,
    "tags": inputs.tags,
    "archives": inputs.archives,
    "buckets": inputs.buckets,
    "large-tables": tables.large_tables,
    "copies": tracks.copies,
    "needless": needless.needless,
    "neighbours": tracks.neighbours,
    "many-tracks": tracks.many_tracks,
    "many-songs": tracks.many_songs,
    "ceiling": host.ceiling,
    "parent": host.parent,
    "slow-device": host.slow_device,
    "instructions": emulated.instructions,
    "gpu-agreement": emulated.agreement,
    "cugraph-batches": emulated.cugraph_batches,
    "low-band": songs.low_band,
    "agreement": accuracy.agreement,
    "tempo": tempo.tempo,
    "beats": beats.beats,
    "intros": whole_songs.intros,
    "mirtoolbox": accuracy.mirtoolbox,
    "study": accuracy.study,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--data", type=Path, default=os.environ.get("ASVD_TEST_DATA"), help="default: $ASVD_TEST_DATA")
    parser.add_argument("--backend", choices=["cpu", "cuda"], default="cpu", help="for the runs of `asvd extract`")
    parser.add_argument("--files", type=int, default=2000, help="how many files the main job is timed on")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="replace the sections' tables in this page")
    arguments = parser.parse_args()
    if not arguments.data or not set(arguments.sections) <= SECTIONS.keys():
        parser.error("name known sections, and the test data with --data or ASVD_TEST_DATA")
    keep_freed_memory()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.data.resolve(), Path(folder), arguments.backend, arguments.files)
        for name in arguments.sections or SECTIONS:
            text = SECTIONS[name](bench)
            print(f"## {name}\n\n{text}\n", flush=True)
            if arguments.write:
                before, marker, rest = arguments.write.read_text().partition(f"<!-- {name} -->\n")
                arguments.write.write_text(f"{before}{marker}{text}\n\n{rest[rest.index('<!-- end -->') :]}")


if __name__ == "__main__":
    main()
