from contextlib import closing

from bus.link import Position, Receiver, bus_address
from bus.messages import States
from hil.bench import Bench
from hil.bench_site import Setup


def test_a_controller_with_nothing_wrong_says_so(tmp_path):
    with (
        Bench(tmp_path / "site", Setup()) as bench,
        closing(Receiver(bus_address(bench.site), Position())) as receiver,
    ):
        bench.start("controller")
        bench.await_that(
            lambda: any(isinstance(m, States) and not m.conditions for m in receiver.fetch()),
            "no states came",
        )
