import numpy as np

from asvd_gpu.analysis.data.table import TableView
from asvd_gpu.analysis.reporting.charts import Charts
from asvd_gpu.analysis.tasks.targets import no_target


def test_a_later_windows_dot_says_where_it_starts():
    view = TableView({"path": ["/a.wav", "/a.wav"], "start_s": [0.0, 30.0], "level": [1.0, 2.0]})
    both = np.arange(2)
    chart = Charts(view, no_target(view), []).dots(both, both * 1.0, both * 1.0)
    assert sorted(name for _, _, name, _ in chart.dots) == ["a.wav", "a.wav at 30 s"]
