from types import SimpleNamespace

from bus.messages import Condition, States
from bus.spool import SpoolError
from controller.recording.outbox import Outbox


def test_states_do_not_crowd_out_an_alarm_that_waits_for_the_disk():
    def refuse(*_):
        raise SpoolError

    outbox, spooled = Outbox(spool := SimpleNamespace(append=refuse)), []
    outbox.send(alarm := Condition(time_ns=0, code="data_gap", subject="north", active=True))
    for time_ns in range(6000):
        outbox.send(states := States(time_ns=time_ns, conditions=()))
    spool.append = lambda message, _: spooled.append(message)
    outbox.flush()
    assert spooled == [alarm, states]
