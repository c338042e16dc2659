"""Copy all that one host sends to another port of its switch, and let it go on its way.

swaptree run --app examples/mirror.py
ryu-manager swaptree_controller.app examples/mirror.py     # or osken-manager
"""

from swaptree_controller import plugin
from swaptree_controller.framework import App, handler, ofp_event

SWITCH, WATCHED_PORT, MIRROR_PORT = 1, 1, 4


class Mirror(App):
    @handler.set_ev_cls(ofp_event.EventOFPSwitchFeatures, handler.CONFIG_DISPATCHER)
    def on_switch(self, event):
        switch = event.msg.datapath
        if switch.id != SWITCH:
            return
        ofproto, parser = switch.ofproto, switch.ofproto_parser
        copy = parser.OFPActionOutput(MIRROR_PORT)
        instructions = [
            parser.OFPInstructionActions(ofproto.OFPIT_APPLY_ACTIONS, [copy]),
            parser.OFPInstructionGotoTable(plugin.PASS_ON_TABLE),
        ]
        # The flow's counters count the host's frames, too.
        switch.send_msg(
            parser.OFPFlowMod(
                switch,
                table_id=plugin.APP_TABLE,
                priority=100,
                match=parser.OFPMatch(in_port=WATCHED_PORT),
                instructions=instructions,
            )
        )
