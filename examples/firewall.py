"""Bar VLAN 200, and UDP port 69 in every VLAN, where frames enter the network.

swaptree run --app examples/firewall.py
ryu-manager swaptree_controller.app examples/firewall.py     # or osken-manager
"""

from swaptree_controller import plugin
from swaptree_controller.framework import App, handler, ofp_event, ofproto

# Frames are as their hosts sent them, so those from an access port have no tag yet.
BARRED = [
    {"vlan_vid": ofproto.OFPVID_PRESENT | 200},
    {"eth_type": 0x0800, "ip_proto": 17, "udp_dst": 69},
    {"eth_type": 0x86DD, "ip_proto": 17, "udp_dst": 69},
]


class Firewall(App):
    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def on_switch(self, event):
        switch = event.msg.datapath
        parser = switch.ofproto_parser
        for fields in BARRED:
            match = parser.OFPMatch(**fields)
            # A flow with no instructions drops its frames.
            switch.send_msg(
                parser.OFPFlowMod(switch, table_id=plugin.APP_TABLE, priority=200, match=match)
            )
