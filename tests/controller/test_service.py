import signal
import threading

from controller.service import run_controller
from groundtone.process.hardware import hardware_of
from groundtone.process.service import stop_on_signals
from hil.bench import Bench
from hil.bench_site import Setup


def test_sigterm_stops_the_controller_whichever_thread_is_handed_it(tmp_path):
    heeded = []

    def signal_this_thread(bench, stop):
        try:
            bench.time.run_until(bench.start_of(1), 60)
            signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
            heeded.append(stop.wait(20))
        finally:
            stop.set()

    with (
        Bench(tmp_path / "site", Setup()) as bench,
        hardware_of(bench.site, True) as (wired, clock),
        stop_on_signals() as stop,
    ):
        thread = threading.Thread(target=signal_this_thread, args=(bench, stop))
        thread.start()
        run_controller(wired, clock, stop)
        thread.join(60)
    assert heeded == [True]
