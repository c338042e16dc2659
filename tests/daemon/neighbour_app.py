"""A second application, with a flow and a group of its own, and a request that is refused."""

from swaptree_controller.framework import App, handler, ofp_event

COOKIE = 0xBEEF


class Neighbour(App):
    @handler.set_ev_cls(ofp_event.EventOFPStateChange, handler.MAIN_DISPATCHER)
    def on_connect(self, event):
        datapath, parser = event.datapath, event.datapath.ofproto_parser
        telnet = parser.OFPMatch(eth_type=0x800, ip_proto=6, tcp_dst=23)
        datapath.send_msg(parser.OFPFlowMod(datapath, COOKIE, priority=100, match=telnet))
        for _ in range(2):
            datapath.send_msg(parser.OFPGroupMod(datapath, group_id=5))
        datapath.send_msg(parser.OFPFlowStatsRequest(datapath))
        datapath.send_barrier()
