import pickle

import pytest

from swaptree_topologies.documents import DocumentError, parse_yaml, read_yaml


def value(text):
    return parse_yaml(f"# settings\nkey: {text}", "my.yaml").mapping(["key"])["key"]


def test_values_by_type():
    assert value("no").text() == "no"
    assert value("no").flag() is False
    assert value("010").integer() == 10
    assert value("0,25").number(above=0) == 0.25
    assert value("1e3").number(minimum=1000, maximum=1000) == 1000
    assert value("b").choice(["a", "b"]) == "b"
    assert [item.content for item in value("[1:30, ~]").sequence()] == ["1:30", "~"]
    assert (value("").sequence(), value("null").entries()) == ([], {})


@pytest.mark.parametrize(
    ("text", "ask", "cause"),
    [
        ("[a]", lambda v: v.text(), " must be text, not a list"),
        ("", lambda v: v.number(), " must be a number, not empty"),
        ("5ms", lambda v: v.number(), ": '5ms' is not a number"),
        ("1,000", lambda v: v.number(), ": '1,000' is ambiguous; write 1000 or 1,0000"),
        ("0", lambda v: v.number(above=0), " must be above 0, not '0'"),
        ("-1", lambda v: v.number(minimum=0), " must be at least 0, not '-1'"),
        ("9", lambda v: v.integer(maximum=8), " must be at most 8, not '9'"),
        ("1.5", lambda v: v.integer(), " must be a whole number, not '1.5'"),
        ("maybe", lambda v: v.flag(), " must be true or false, not 'maybe'"),
        ("\n  a: b", lambda v: v.sequence(), " must be a list, not a mapping"),
        ("a", lambda v: v.entries(), " must be a mapping (key: value), not 'a'"),
        ("Up", lambda v: v.choice(["up"]), " must be one of up, not 'Up'; did you mean 'up'?"),
    ],
)
def test_a_wrong_value_names_file_line_and_key(text, ask, cause):
    with pytest.raises(DocumentError) as caught:
        ask(value(text))
    assert str(pickle.loads(pickle.dumps(caught.value))) == f"my.yaml, line 2: 'key'{cause}"


def test_bad_keys_are_raised_or_collected():
    document = parse_yaml("root: 1\ntimres: 2\nzzz: 3", "my.yaml")
    with pytest.raises(DocumentError, match="line 2: unknown key 'timres'; did you mean 'timers'"):
        document.mapping(optional=["root", "timers"])
    problems = []
    assert list(document.mapping(["steps"], ["root", "timers"], problems)) == ["root"]
    assert [(problem.line, problem.cause) for problem in problems[1:]] == [
        (3, "unknown key 'zzz'; the keys here are steps, root, timers"),
        (1, "the key 'steps' is missing"),
    ]


def test_an_empty_file_is_an_empty_mapping_and_a_missing_one_an_error(tmp_path):
    with pytest.raises(DocumentError, match="cannot read it"):
        read_yaml(tmp_path / "my.yaml")
    (tmp_path / "my.yaml").write_text("# nothing yet\n")
    assert read_yaml(tmp_path / "my.yaml").mapping() == {}
