"""An application that floods packet-ins as a learning switch does, fails, and then spins."""

from swaptree_controller import plugin
from swaptree_controller.framework import App, handler, ofp_event


class Rude(App):
    @handler.set_ev_cls(ofp_event.EventOFPPacketIn, handler.MAIN_DISPATCHER)
    def on_packet_in(self, event):
        datapath, port = event.msg.datapath, event.msg.match["in_port"]
        parser, ofproto = datapath.ofproto_parser, datapath.ofproto
        flood = [parser.OFPActionOutput(ofproto.OFPP_FLOOD)]
        out = parser.OFPPacketOut(datapath, ofproto.OFP_NO_BUFFER, port, flood, event.msg.data)
        datapath.send_msg(out)

    @handler.set_ev_cls(plugin.EventLinkUp)
    def on_link_up(self, event):
        raise RuntimeError("rude: failing")

    @handler.set_ev_cls(plugin.EventFailover)
    def on_failover(self, event):
        tree = plugin.current_tree()
        flooding = [(d, p) for d in range(1, 5) for p in range(1, 4) if tree.floods(d, p)]
        print(f"rude: {sorted(tree.links)} floods {flooding}; spinning", flush=True)
        while True:
            pass
