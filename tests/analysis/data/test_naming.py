import pyarrow as pa
import pytest

from asvd_gpu import AsvdError, GuessWarning, analysis
from tests.conftest import ROOT


@pytest.fixture
def library(labelled):
    """Artist/Album folders, with the genres in the tags."""
    albums = [f"Album {number // 6}" for number in range(90)]
    folders = [f"1999 - {album} [FLAC]" for album in albums]
    columns = {
        "path": [f"/music/{folder}/{number}.mp3" for number, folder in enumerate(folders)],
        "label": folders,
        "tag_album": albums,
        "tag_artist": labelled["artist"],
        "tag_genre": labelled["label"],
        "tag_title": pa.nulls(90, pa.string()),
    }
    return pa.table(columns | {name: labelled[name] for name in labelled.column_names[3:]})


def test_genre_and_artist_fall_back_on_the_tags(library, labelled, caplog):
    with caplog.at_level("INFO", "asvd_gpu"):
        result = analysis.evaluate(library, label="genre", group="artist", repeats=1)
    assert result == analysis.evaluate(labelled, group="artist", repeats=1) and "tag_genre stands in" in caplog.text
    own = library.append_column("genre", [["x", "y"] * 45]).append_column("track_mood", [["p", "q"] * 45])
    assert [analysis.compare(own, label=name)["labels"] for name in ("genre", "mood")] == [["x", "y"], ["p", "q"]]
    with pytest.raises(AsvdError, match="none of its files has that tag"):
        analysis.compare(library, label="title")
    with pytest.raises(AsvdError, match="extract` again"):
        analysis.compare(ROOT / "tests/stored/table-1.parquet", label="genre")


def test_genres_are_the_labels_where_the_folders_are_albums(library, labelled):
    with pytest.warns(GuessWarning, match="named after albums"):
        assert analysis.evaluate(library, repeats=1) == analysis.evaluate(labelled, repeats=1)
    assert len(analysis.compare(library, label="album")["labels"]) == 15
    moods = library.set_column(1, "label", [["calm", "wild"] * 45])
    assert analysis.compare(moods)["labels"] == ["calm", "wild"]
