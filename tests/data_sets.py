"""Tiny imitations of the layouts in docs/datasets.md."""

import shutil

import pandas as pd

from tests import sounds


def write_layouts(folder):
    clips = pd.DataFrame({"n": range(2, 14)})
    kind, fold, name = clips.n % 2, clips.n // 2 % 3 + 1, clips.n.astype(str) + ".wav"
    for n, own in zip(clips.n, fold):
        places = f"esc/audio/{n}", f"urban/audio/fold{own}/{n}", f"fma/fma_small/000/{n:06}", f"deam/audio/{n}"
        for place in (*places, f"jamendo/00/{n}", f"magna/a/{n}"):
            sounds.write(folder / f"{place}.wav", (sounds.music, sounds.noise)[n % 2](1, n))
    sounds.write(folder / "segments/song.wav", sounds.music(4))

    def write(place, columns, **options):
        (folder / place).parent.mkdir(exist_ok=True)
        pd.DataFrame(columns).to_csv(folder / place, **{"index": False} | options)

    write("esc/meta/esc50.csv", {"filename": name, "fold": fold, "category": kind})
    shutil.make_archive(folder / "esc", "zip", folder, "esc")
    write(
        "urban/metadata/UrbanSound8K.csv",
        {"slice_file_name": name, "start": 50, "end": 54, "fold": fold, "class": kind},
    )
    splits = fold.map({1: "training", 2: "validation", 3: "test"})
    tracks = pd.DataFrame({("set", "split"): splits, ("set", "subset"): "small", ("track", "genre_top"): kind})
    write("fma/fma_metadata/tracks.csv", tracks.set_axis(pd.Index(clips.n, name="track_id")), index=True)
    write("magna/annotations_final.csv", {"no voice": kind, "classical": 1 - kind, "mp3_path": "a/" + name}, sep="\t")
    write("deam/static_annotations.csv", {"song_id": clips.n, " arousal_mean": kind + clips.n / 100})
    write("segments/segments.csv", {"path": "song.wav", "start_s": [0, 2], "end_s": [1, 4]})
    rows = (f"{n // 2}\t00/{n}.wav\tgenre---{n % 2}" + "\tmood---calm" * (n > 6) for n in clips.n)
    (folder / "jamendo/autotagging.tsv").write_text("\n".join(["ARTIST_ID\tPATH\tTAGS", *rows]))
    return folder
