"""A clip's graph as `--save-graphs` has stored it."""

from typing import Any

import numpy as np

from .visibility import VisibilityGraph


class SavedGraph(VisibilityGraph):
    """One clip's `VisibilityGraph`, with its envelope, its communities and its row. Made by `read_graphs`.

    `to_networkx` and `to_igraph` give each node the attributes `envelope` and `community`.
    """

    row: dict[str, Any]
    """The table's other cells by column, such as `path`, `label`, `start_s` and `asvd_modularity`."""
    envelope: np.ndarray
    """Each node's height, in the shape (nodes,)."""
    community: np.ndarray
    """The number of each node's community, in the shape (nodes,)."""

    def __init__(
        self, row: dict[str, Any], envelope: np.ndarray, community: np.ndarray, sources: np.ndarray, targets: np.ndarray
    ) -> None:
        # Kernels will follow these numbers without checking them.
        is_valid = (
            len(community) == len(envelope)
            and len(sources) == len(targets)
            and np.all((sources >= 0) & (sources < targets) & (targets < len(envelope)))
        )
        if not is_valid:
            raise ValueError("its edges or communities do not fit its envelope")
        offsets = np.r_[0, np.bincount(targets, minlength=len(envelope)).cumsum()]
        nearest_first = np.lexsort((-sources, targets))
        super().__init__(offsets.astype(np.uint32), sources[nearest_first].astype(np.uint32))
        self.row = row
        self.envelope = self._values = envelope.astype(np.float64)
        self.community = community.astype(np.int64)

    def __repr__(self) -> str:
        return f"SavedGraph({self.path!r}, {self.node_count} nodes, {self.edge_count} edges)"

    @property
    def path(self) -> str:
        """The file that the clip is from."""
        return self.row["path"]

    @property
    def label(self) -> str | None:
        """The clip's label, if it has one."""
        return self.row.get("label")

    def _node_attributes(self) -> dict[str, list]:
        return {"envelope": self.envelope.tolist(), "community": self.community.tolist()}
