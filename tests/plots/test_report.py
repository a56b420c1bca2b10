import html.parser

import numpy as np
import pytest

from asvd_gpu import analysis

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', r"$\frac{$ {{ 7 * 7 }} 日本"]


class Page(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_labels_and_paths_stay_text_and_nothing_is_fetched(labelled, tmp_path):
    frame = labelled.to_pandas().assign(label=np.repeat(HOSTILE, 30), error=None)
    frame.loc[:1, ["status", "path"]] = "error", "/<iframe>.wav"
    frame.loc[:1, "error"] = ["<b>cut</b> at 1 s", "<b>cut</b> at 22 s"]
    result = analysis.report(frame, tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert not page.tags & {"script", "iframe", "link"}
    assert len(page.addresses) == 3 and all(address.startswith("data:image/png") for address in page.addresses)
    assert all(words in page.text for words in (*HOSTILE, "/<iframe>.wav", "2 <b>cut</b>", "Tukey", "confusion"))
    assert result["ranking"][0]["column"] == "asvd_modularity" and result["evaluations"][0]["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("rows", "words"), [(0, "two labels"), (30, "two labels"), (31, "only 1 rows"), (62, "1 smallest")]
)
def test_too_few_rows_still_give_a_page(labelled, tmp_path, rows, words):
    analysis.report(labelled[:rows], tmp_path / "r.html")
    assert words in Page(tmp_path / "r.html").text
