"""One small network, written cleanly in every format."""

LINKS = (("Zürich", "no", 2.5), ("no", "010", 1200.75), ("010", "Zürich", 3.0))

SAMPLES = {
    "net.yaml": "links:\n  - [Zürich, no, 2.5]\n  - [no, 010, 1200.75]\n"
    "  - {a: 010, b: Zürich, weight: 3}\n",
    "net.json": """{"nodes": [{"id": "Zürich"}, {"id": "no"}, {"id": "010"}],
"links": [
 {"source": "Zürich", "target": "no", "weight": 2.5},
 {"source": "no", "target": "010", "weight": 1200.75},
 {"source": "010", "target": "Zürich", "weight": 3}]}
""",
    "net.gml": """graph [
  node [ id 0 label "Zürich" ]
  node [ id 1 label "no" ]
  node [ id 2 label "010" ]
  edge [ source 0 target 1 weight 2.5 ]
  edge [ source 1 target 2 weight 1200.75 ]
  edge [ source 2 target 0 weight 3 ]
]
""",
    "net.graphml": """<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="d0" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="undirected">
<node id="Zürich"/><node id="no"/><node id="010"/>
<edge source="Zürich" target="no"><data key="d0">2.5</data></edge>
<edge source="no" target="010"><data key="d0">1200.75</data></edge>
<edge source="010" target="Zürich"><data key="d0">3</data></edge>
</graph>
</graphml>
""",
    "net.csv": "source,target,weight\nZürich,no,2.5\nno,010,1200.75\n010,Zürich,3\n",
    "net.edges": "Zürich no 2.5\nno 010 1200.75\n010 Zürich 3\n",
}
