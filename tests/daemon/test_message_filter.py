"""What other applications may do in the table where they see hosts' frames."""

from unittest.mock import Mock

import pytest
from os_ken.ofproto import ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from swaptree_controller.core.rules.tables import APPS
from swaptree_controller.neighbours.message_filter import MessageFilter

DATAPATH = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
DELETE = {"command": ofp.OFPFC_DELETE}


@pytest.mark.parametrize(
    ("options", "refusal"),
    [
        ({"priority": 0}, "below priority 2"),
        ({"priority": 1}, "below priority 2"),
        ({"priority": 2}, None),
        ({"priority": 1, "table_id": APPS - 1}, None),
        (DELETE, "delete by cookie"),
        ({**DELETE, "cookie": 7, "cookie_mask": 2**64 - 1}, None),
        ({**DELETE, "match": parser.OFPMatch(in_port=1)}, None),
        ({**DELETE, "table_id": APPS - 1}, None),
    ],
)
def test_an_app_may_neither_hide_below_our_flow_nor_delete_it(options, refusal, monkeypatch):
    monkeypatch.setattr("swaptree_controller.logs._logger", logger := Mock())
    message = parser.OFPFlowMod(DATAPATH, **{"table_id": APPS, **options})
    assert MessageFilter().allows(3, message) == (refusal is None)
    errors = [call.args[1] for call in logger.error.call_args_list]
    assert [f"table {APPS}" in text and refusal in text for text in errors] == [True] * bool(
        refusal
    )
