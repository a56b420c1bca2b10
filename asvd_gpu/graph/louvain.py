"""The steps of Louvain (Blondel et al. 2008) and Leiden (Traag et al. 2019) on CSR arrays.

A level is `offsets`, `neighbours`, `weights` (None while all are 1) and `strengths`. Loops are not
stored: they count in a node's strength only. Gains are integers,

    link_price * (weight into the community) - size_price * (node's strength) * (community's strength),

so no tolerance is needed and no cycle of moves is endless. Indices are unsigned for speed.
"""

import numpy as np
from numpy import uint64 as index

from ..system.jit import kernel


@kernel
def symmetrise(left_offsets: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Both directions of each edge: offsets, neighbours and strengths."""
    count = len(left_offsets) - 1
    strengths = np.empty(count, np.int64)
    for node in range(count):
        strengths[node] = left_offsets[node + 1] - left_offsets[node]
    for other in left:
        strengths[other] += 1
    offsets = np.empty(count + 1, np.uint32)
    offsets[0] = 0
    for node in range(count):
        offsets[node + 1] = offsets[node] + strengths[node]
    neighbours = np.empty(2 * len(left), np.uint32)
    free = np.empty(count, np.uint32)
    for node in range(count):
        slot = index(offsets[node])
        for edge in range(index(left_offsets[node]), index(left_offsets[node + 1])):
            other = left[edge]
            neighbours[slot] = other
            slot += index(1)
            neighbours[free[other]] = node
            free[other] += 1
        free[node] = slot
    return offsets, neighbours, strengths


@kernel
def move_nodes(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    strengths: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    link_price: int,
    size_price: int,
) -> None:
    """Move nodes to their best neighbouring community until none wants to move.

    Each node remembers by how much its community led the second best, and is revisited only once
    its neighbours' moves may have used up that lead.
    """
    count, one = index(len(labels)), index(1)
    totals = np.zeros(count, np.int64)
    sweep = np.empty(count + one, np.uint32)
    for node in range(count):
        totals[labels[node]] += strengths[node]
        sweep[node] = order[node]
    links = np.zeros(count, np.uint32)
    touched = np.empty(count + one, np.uint32)
    leads = np.zeros(count, np.int64)
    queued = count
    while queued:
        for position in range(queued):
            node = sweep[position]
            first, last = index(offsets[node]), index(offsets[node + one])
            # While loops, because LLVM unrolls `for`, which only costs time on lists this short.
            found, edge = index(0), first
            while edge != last:
                label = labels[neighbours[edge]]
                touched[found] = label
                found += index(links[label] == 0)
                links[label] += 1 if weights is None else weights[edge]
                edge += one
            home = best = labels[node]
            cost = size_price * strengths[node]
            totals[home] -= strengths[node]
            best_gain, second_gain = link_price * np.int64(links[home]) - cost * totals[home], 0
            links[home] = 0
            while found:
                found -= one
                label = touched[found]
                gain = link_price * np.int64(links[label]) - cost * totals[label]
                links[label] = 0
                best = label if gain > best_gain else best
                second_gain = max(second_gain, min(gain, best_gain))
                best_gain = max(gain, best_gain)
            totals[best] += strengths[node]
            leads[node] = max(best_gain - second_gain, 0)
            if best == home:
                continue
            labels[node] = best
            edge = first
            while edge != last:
                other = neighbours[edge]
                harm = 1 + np.int64(labels[other] == home) - 2 * np.int64(labels[other] == best)
                leads[other] -= harm * link_price * (1 if weights is None else np.int64(weights[edge]))
                edge += one
        queued = index(0)
        for position in range(count):
            sweep[queued] = order[position]
            queued += index(leads[order[position]] < 0)


@kernel
def refine(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    strengths: np.ndarray,
    labels: np.ndarray,
    order: np.ndarray,
    link_price: int,
    size_price: int,
) -> np.ndarray:
    """Leiden's refinement, greedy: lone nodes join well-connected parts of their own community."""
    count = len(labels)
    parts = np.empty(count, np.uint32)
    community_totals = np.zeros(count, np.int64)
    outward = np.zeros(count, np.int64)  # Weight from a part to the rest of its community.
    for node in range(count):
        parts[node] = node
        community_totals[labels[node]] += strengths[node]
        for edge in range(offsets[node], offsets[node + 1]):
            if labels[neighbours[edge]] == labels[node]:
                outward[node] += 1 if weights is None else weights[edge]
    totals = strengths.copy()
    links = np.zeros(count, np.int64)
    for node in order:
        whole, strength = community_totals[labels[node]], strengths[node]
        if totals[node] != strength or link_price * outward[node] < size_price * strength * (whole - strength):
            continue
        for edge in range(offsets[node], offsets[node + 1]):
            if labels[neighbours[edge]] == labels[node]:
                links[parts[neighbours[edge]]] += 1 if weights is None else weights[edge]
        best, best_gain, best_links = node, -1, 0
        for edge in range(offsets[node], offsets[node + 1]):
            part = parts[neighbours[edge]]
            if links[part] and link_price * outward[part] >= size_price * totals[part] * (whole - totals[part]):
                gain = link_price * links[part] - size_price * strength * totals[part]
                if gain > best_gain:
                    best, best_gain, best_links = part, gain, links[part]
            links[part] = 0
        if best != node:
            parts[node] = best
            totals[best] += strength
            outward[best] += outward[node] - 2 * best_links
    return parts


@kernel
def renumber(labels: np.ndarray) -> int:
    """Number the labels, each below len(labels), from 0 by first appearance; returns their count."""
    numbers = np.zeros(len(labels), np.uint32)
    count = 0
    for node in range(len(labels)):
        label = labels[node]
        count += numbers[label] == 0
        numbers[label] = numbers[label] if numbers[label] else count
        labels[node] = numbers[label] - 1
    return count


@kernel
def aggregate(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    strengths: np.ndarray,
    labels: np.ndarray,
    count: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The next level, with one node for each label."""
    one, end = index(1), np.uint32(len(labels))
    first_member = np.full(count, end, np.uint32)
    next_member = np.empty(len(labels), np.uint32)
    new_strengths = np.zeros(count, np.int64)
    for node in range(len(labels)):
        label = labels[node]
        next_member[node] = first_member[label]
        first_member[label] = node
        new_strengths[label] += strengths[node]
    capacity = min(len(neighbours), count * count) + 1
    new_offsets = np.zeros(count + 1, np.uint32)
    new_neighbours = np.empty(capacity, np.uint32)
    new_weights = np.empty(capacity, np.uint32)
    links = np.zeros(count, np.uint32)
    filled = index(0)
    for label in range(count):
        start = filled
        links[label] = 1  # Looks already listed, so the loop is left out.
        member = first_member[label]
        while member != end:
            for edge in range(index(offsets[member]), index(offsets[member + one])):
                other = labels[neighbours[edge]]
                new_neighbours[filled] = other
                filled += index(links[other] == 0)
                links[other] += 1 if weights is None else weights[edge]
            member = next_member[member]
        links[label] = 0
        for slot in range(start, filled):
            new_weights[slot] = links[new_neighbours[slot]]
            links[new_neighbours[slot]] = 0
        new_offsets[label + 1] = filled
    return new_offsets, new_neighbours[:filled], new_weights[:filled], new_strengths


@kernel
def connected_parts(offsets: np.ndarray, neighbours: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Labels that split each community into its connected parts."""
    count = len(labels)
    parts = np.full(count, count, np.uint32)
    stack = np.empty(count, np.uint32)
    for root in range(count):
        if parts[root] != count:
            continue
        parts[root] = stack[0] = root
        depth = 1
        while depth:
            depth -= 1
            node = stack[depth]
            for other in neighbours[offsets[node] : offsets[node + 1]]:
                if parts[other] == count and labels[other] == labels[node]:
                    parts[other] = root
                    stack[depth] = other
                    depth += 1
    return parts


@kernel
def modularity(
    offsets: np.ndarray,
    neighbours: np.ndarray,
    weights: np.ndarray | None,
    strengths: np.ndarray,
    labels: np.ndarray,
    resolution: float,
) -> float:
    totals = np.zeros(len(labels), np.int64)
    crossing = whole = squares = np.int64(0)
    for node in range(len(labels)):
        totals[labels[node]] += strengths[node]
        for edge in range(offsets[node], offsets[node + 1]):
            if labels[neighbours[edge]] != labels[node]:
                crossing += 1 if weights is None else weights[edge]
    for total in totals:
        whole += total
        squares += total * total
    return float((whole - crossing) / whole - resolution * (squares / (whole * whole)))
