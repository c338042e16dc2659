"""The tables of states agree with their drawings, and the ports' states with the topology."""

import re
from pathlib import Path

import pytest

from swaptree_controller.core.links import End
from swaptree_controller.core.sensing.links import states as link_states
from swaptree_controller.core.sensing.ports import states as port_states
from swaptree_controller.core.sensing.ports.states import PortState
from swaptree_controller.core.values import switch_states
from tests.scenarios.test_random_histories import History

PAGE = Path(__file__).parents[2] / "docs" / "dev" / "states.md"
TABLES = {
    "A port": port_states.TRANSITIONS,
    "A link": link_states.TRANSITIONS,
    "A switch": switch_states.TRANSITIONS,
}


def drawn(heading):
    section = PAGE.read_text().split(f"## {heading}\n")[1].split("\n## ")[0]
    arrows = re.findall(r"^ +(\w+) --> (\w+): (.+)$", section, re.MULTILINE)
    return {(a, event, b) for a, b, events in arrows for event in events.split(", ")}


@pytest.mark.parametrize("heading", TABLES)
def test_a_drawing_equals_its_table(heading):
    assert drawn(heading) == {
        (before.name, event.name, after.name)
        for before, row in TABLES[heading].items()
        for event, after in row.items()
    }


@pytest.mark.parametrize("heading", TABLES)
def test_a_table_has_every_state_and_uses_every_event(heading):
    table = TABLES[heading]
    events = {event for row in table.values() for event in row}
    assert set(table) == set(type(next(iter(table))))
    assert events == set(type(next(iter(events))))


@pytest.mark.parametrize("seed", [100, 101])
def test_a_ports_state_always_fits_its_carrier_and_its_link(seed):
    history, seen = History(seed), set()

    def check(_):
        sensing = history.network.controller.core._sensing
        for dpid in sensing.ports.host_ports:
            for end in [End(dpid, port.number) for port in sensing.ports.of(dpid)]:
                seen.add(state := sensing.ports.state(end))
                is_joined = sensing.topology.link(end) or sensing.segments.get(end)
                assert (state is not PortState.DOWN) == sensing.ports.has_carrier(end)
                if state is not PortState.DOWN:
                    assert (state in (PortState.LINKED, PortState.SERVING)) == bool(is_joined)

    history.network.controller.taps.append(check)
    history.play(rounds=2)
    assert seen >= {PortState.DOWN, PortState.PROBING, PortState.HOST, PortState.LINKED}
