"""Gephi's GEXF. networkx's reader has no limits, keeps no lines and insists on a namespace."""

from __future__ import annotations

from ..documents.xml_parser import Element, parse_xml
from ..draft import NOT_A_SCALAR, Attributes, Draft, as_attributes, attribute_key

_STRUCTURE = ("id", "source", "target", "type", "pid")


def read_gexf(text: str, draft: Draft) -> None:
    draft.is_undirected = draft.weights_are_optional = True
    graphs = list(parse_xml(text, draft.source, "gexf").find("graph"))
    if len(graphs) != 1:
        raise draft.error(None, f"a GEXF file holds one graph, and this has {len(graphs)}")
    (graph,) = graphs
    if graph.attributes.get("mode") == "dynamic":
        draft.notes.append("the graph changes over time; every edge that it ever has was taken")
    node_columns, edge_columns = _Columns(graph, "node", draft), _Columns(graph, "edge", draft)
    linked: set[str] = set()
    for edge in graph.find("edges", "edge"):
        a, b = edge.required("source", draft.source), edge.required("target", draft.source)
        kind = edge.attributes.get("type") or graph.attributes.get("defaultedgetype", "")
        draft.add_link(a, b, edge_columns.values(edge), edge.line, kind.lower() == "directed")
        linked.update((a, b))
    waiting = list(graph.find("nodes", "node"))[::-1]
    while waiting:
        node = waiting.pop()
        inner = list(node.find("nodes", "node"))
        waiting += reversed(inner)
        node_id = node.required("id", draft.source)
        if not inner or node_id in linked:  # a node around others is a group
            attributes = node_columns.values(node)
            for position in node.find("position"):
                attributes.update(as_attributes(position.attributes.items()))
            draft.add_switch(node_id, attributes, node.line)


class _Columns:
    """The attributes that a graph declares for its nodes or its edges."""

    def __init__(self, graph: Element, kind: str, draft: Draft) -> None:
        self._draft = draft
        self._titles: dict[str, str] = {}
        self._defaults: Attributes = {}
        for group in graph.find("attributes"):
            for column in group.find("attribute") if group.attributes.get("class") == kind else ():
                column_id = column.required("id", draft.source)
                title = attribute_key(column.attributes.get("title", column_id))
                self._titles[column_id] = title
                if default := column.text_at("default"):
                    self._defaults[title] = default

    def values(self, element: Element) -> Attributes:
        own: Attributes = {}
        for value in element.find("attvalues", "attvalue"):
            column_id = value.attributes.get("for") or value.required("id", self._draft.source)
            title = self._titles.get(column_id) or attribute_key(column_id)
            text = value.attributes.get("value", "").strip()
            if text and own.setdefault(title, text) != text:
                own[title] = NOT_A_SCALAR  # it changes over time
        inline = (entry for entry in element.attributes.items() if entry[0] not in _STRUCTURE)
        self._draft.count_repeated([*self._defaults, *self._defaults.values(), *own], element.line)
        return {**self._defaults, **as_attributes(inline), **own}
