"""A graph with its nodes' values and communities, as a file for Gephi, Pajek or NetworkX."""

from collections.abc import Iterator

import numpy as np

Nodes = list[tuple[int, float, int]]
Edges = list[list[int]]
_XML = '<?xml version="1.0" encoding="UTF-8"?>'


def _pajek(nodes: Nodes, edges: Edges) -> Iterator[str]:
    yield f"*Vertices {len(nodes)}"
    top = max(value for _, value, _ in nodes) or 1
    for node, value, community in nodes:
        position = f"{node / len(nodes):.6f} {1 - value / top:.6f}"
        yield f'{node + 1} "{node}" {position} ellipse envelope {value!r} community {community}'
    yield "*Edges"
    yield from (f"{a + 1} {b + 1}" for a, b in edges)


def _gexf(nodes: Nodes, edges: Edges) -> Iterator[str]:
    yield f'{_XML}\n<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">'
    yield '<graph mode="static" defaultedgetype="undirected">\n<attributes class="node">'
    yield '<attribute id="envelope" title="envelope" type="double"/>'
    yield '<attribute id="community" title="community" type="integer"/>\n</attributes>\n<nodes>'
    for node, value, community in nodes:
        values = f'<attvalue for="envelope" value="{value!r}"/><attvalue for="community" value="{community}"/>'
        yield f'<node id="{node}" label="{node}"><attvalues>{values}</attvalues></node>'
    yield "</nodes>\n<edges>"
    yield from (f'<edge id="{number}" source="{a}" target="{b}"/>' for number, (a, b) in enumerate(edges))
    yield "</edges>\n</graph>\n</gexf>"


def _graphml(nodes: Nodes, edges: Edges) -> Iterator[str]:
    yield f'{_XML}\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    yield '<key id="envelope" for="node" attr.name="envelope" attr.type="double"/>'
    yield '<key id="community" for="node" attr.name="community" attr.type="int"/>'
    yield '<graph edgedefault="undirected">'
    for node, value, community in nodes:
        values = f'<data key="envelope">{value!r}</data><data key="community">{community}</data>'
        yield f'<node id="{node}">{values}</node>'
    yield from (f'<edge source="{a}" target="{b}"/>' for a, b in edges)
    yield "</graph>\n</graphml>"


def _edge_table(nodes: Nodes, edges: Edges) -> Iterator[str]:
    yield "source,target,type,source_envelope,target_envelope,source_community,target_community"
    for a, b in edges:
        yield f"{a},{b},Undirected,{nodes[a][1]!r},{nodes[b][1]!r},{nodes[a][2]},{nodes[b][2]}"


FORMATS = {".net": _pajek, ".gexf": _gexf, ".graphml": _graphml, ".csv": _edge_table}


def graph_lines(suffix: str, envelope: np.ndarray, edges: np.ndarray, labels: np.ndarray) -> Iterator[str]:
    nodes = list(zip(range(len(envelope)), envelope.tolist(), labels.tolist()))
    return FORMATS[suffix](nodes, edges.tolist())
