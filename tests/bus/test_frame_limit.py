from contextlib import closing

import zmq

from bus import link
from tests.bus.test_link import fetch, serving


def test_an_oversized_frame_is_hung_up_on_unread(site, monkeypatch):
    monkeypatch.setattr(link, "MAX_FRAME_BYTES", 1000)
    with serving(site, [1]) as (_, sender):
        with (
            zmq.Context.instance().socket(zmq.DEALER) as peer,
            peer.get_monitor_socket(zmq.EVENT_DISCONNECTED) as disconnections,
        ):
            peer.linger = 0
            peer.connect(link.bus_address(site))
            peer.send(bytes(1001))
            assert disconnections.poll(30_000)
            peer.disable_monitor()
        with closing(link.Receiver(link.bus_address(site), link.Position())) as receiver:
            assert (fetch(receiver), sender.malformed) == ([1], 0)
