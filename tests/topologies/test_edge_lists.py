import pytest

LINKS = (("New York", "b", 2.5), ("b", "c", 1200.0), ("c", "New York", 3.0))
ROWS = "New York,b,2.5\nb,c,1200\nc,New York,3\n"
SEMICOLON_ROWS = "New York;b;2,5\nb;c;1200\nc;New York;3\n"


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        SEMICOLON_ROWS,
        ROWS.replace(",", "\t"),
        ROWS.replace(",", " | "),
        "a,b,weight\n" + ROWS,
        "Node 1,Node 2,Cost\n" + ROWS,
        " SOURCE , Target , Weight \n" + ROWS,
        "From Switch,To Switch,Distance (km)\n" + ROWS,
        "# source,target,weight\n" + ROWS,
        "# links from a, to b\n" + ROWS,
        "Links from Oslo to Rome\n\nsource,target,weight\n" + ROWS,
        "Exported by us, March 2024\nsrc,dst,weight\n" + ROWS,
        "Our network\n" + ROWS,
        "Our network;;\n;;\nSource;Target;Weight\n" + SEMICOLON_ROWS + ";;\n",
        "sep=;\nsource;target;weight\n" + SEMICOLON_ROWS,
        "Von;Nach;Kosten\n" + SEMICOLON_ROWS,
        "source;target;weight\n" + SEMICOLON_ROWS.replace("1200", "1.200,00"),
        "source;target;weight\n" + SEMICOLON_ROWS.replace("1200", "1 200"),
        'source,target,weight\n"New York" ,"b","2,5"\nb,c,1200\nc,New York,3\n',
        ",weight,to,from\n0,2.5,b,New York\n1,1200,c,b\n2,3,New York,c\n",
        ",,New York,b,2.5,,\n,,b,c,1200,,\n,,c,New York,3,,\n",
        "from,to,weight\nNew York,b,2.5\nfrom,to,weight\nb,c,1200\nc,New York,3\n",
        'from,to,weight,note\nNew York,b,2.5,"two\nlines"\nb,c,1200\nc,New York,3,x\n',
        '"New York" b 2,5\nb   c\t1200  # slow\nc "New York" 3\n',
        'My links\nfrom to weight\n"New York" -- b 2.5\nb -> c 1.2e3\nc - "New York" 3\n',
    ],
)
def test_a_table_as_people_write_it(read, text):
    assert read("net.csv", text).links == LINKS


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("a,b\nb,c\n", [("a", "b", 1), ("b", "c", 1)]),
        ("a b\n", [("a", "b", 1)]),
        ("1 2\n3 4\n", [("1", "2", 1), ("3", "4", 1)]),
        ("s1,s2\na,b\n", [("s1", "s2", 1), ("a", "b", 1)]),
        ("node1 node2\nnode2 node3\n", [("node1", "node2", 1), ("node2", "node3", 1)]),
        ("source,target\nsource,x\n", [("source", "target", 1), ("source", "x", 1)]),
        ("source,target\nx,y\n", [("x", "y", 1)]),
        ("Site 1,Site 2\nSite 2,Site 3\n", [("Site 1", "Site 2", 1), ("Site 2", "Site 3", 1)]),
        ("a b 2,5\nb c 1,5\n", [("a", "b", 2.5), ("b", "c", 1.5)]),
        ("a;b;1,234\nb;c;0,5\n", [("a", "b", 1.234), ("b", "c", 0.5)]),
        ("a,b,1.234\n", [("a", "b", 1.234)]),
    ],
)
def test_rows_that_could_be_mistaken(read, text, links):
    assert list(read("net.csv", text).links) == links


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a;b;2\nb;c;1,234\n", 2, "ambiguous; write 1234 or 1,2340"),
        ("a;b;2,5\nb;c;1.234\n", 2, "ambiguous; write 1234 or 1.2340"),
        ("a;b;2\nb;c;1.234\n", 2, "ambiguous"),
        ("from,to,weight\na,b,2,5\n", 2, "decimal comma needs quotes"),
        ("a,b,1\nb,c,2,5\n", 2, "decimal comma needs quotes"),
        ("a b 1\nNew York b 2\n", 2, "a name with spaces needs quotes"),
        ("a,b,heavy\nb,c,2\n", 1, "'heavy' of 'a' - 'b' is not a number"),
        ("a\tb\t1\nb\tc\t1\nc\t\t3\n", 3, "needs two switches"),
        ("a,b\nb,c\nd\n", 3, "needs two switches"),
        ("from,to,weight\na,b,1\nc,,1\n", 3, "the column 'to' is empty"),
        ("from,to,Weight,weight\na,b,1,2\n", 1, "two columns are named"),
        ("target,weight\na,1\nb,2\n", 1, "needs the columns `source` and `target`"),
        ('from,to,note\na,b,"open\nb,c,x\n', 2, "a quote is unclosed"),
        ("a b {'weight': f()}\n", 1, "not a dictionary of plain values"),
        ("nothing\n", 1, "expected links"),
    ],
)
def test_what_is_unclear_is_refused_at_its_line(refusal, text, line, cause):
    message = refusal("net.csv", text)
    assert f"line {line}:" in message and cause in message


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("My network\nfrom,to\nx,y\n", "skipped the title 'My network' on line 1"),
        ("My network\nx y\ny z\n", "line 1, 'My network', was taken as a title"),
        ("p q 2\nx y 1\ny z 3\nz x 1\n", "line 1 was taken as a link"),
        ("u,v\nx,y\n", "line 1 was taken as the header"),
        ("x,y\n#1,#2\n", "line 2 was taken as a comment"),
        ("x,1\ny,1\nz,1\n", "the numbers in the second column"),
        ("from,to,weight\nx,y,2\ny,z,\n", "1 link with no 'weight', the first on line 3"),
        ("from,to,wieght\nx,y,2\n", "every link weighs 1; --weight can choose 'wieght'"),
        ("from,to,cost\nx,y,2\n", "the weights come from 'cost'"),
        ("s1,s2\nS2,s3\ns3,s1\n", "'S2' on line 2 and 's2' on line 1 look alike"),
        ("x y\ny x\ny z\nz y\n", "2 links listed in both directions as one link each"),
        ("x y\ny y\n", "ignored 1 self-loop, the first at 'y' on line 2"),
    ],
)
def test_what_was_assumed_is_said(read, text, note):
    (said,) = read("net.csv", text).notes
    assert note in said


def test_any_column_can_be_the_weight(read, refusal):
    text = "from,to,Link Cost,Delay\nx,y,2,7\n"
    assert read("net.csv", text, "delay").links[0].weight == 7
    assert read("net.csv", text, "Link Cost").links[0].weight == 2
    assert "did you mean 'delay'?" in refusal("net.csv", text, "dealy")
