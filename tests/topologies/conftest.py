import pytest

from swaptree_topologies import TopologyError, load


@pytest.fixture
def read(tmp_path):
    """Load a topology from the given text or bytes, saved under the given file name."""

    def read(name, content, weight=None, **choices):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, weight, **choices)

    return read


@pytest.fixture
def refusal(read):
    """The message with which the content is refused. It always names the file."""

    def refusal(name, content, weight=None, **choices):
        with pytest.raises(TopologyError) as caught:
            read(name, content, weight, **choices)
        assert name in str(caught.value)
        return str(caught.value)

    return refusal
