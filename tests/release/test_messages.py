from bus.messages import Condition, States, pack

_READ = """
import sys
from bus.messages import MESSAGE, unpack
message = unpack(bytes.fromhex(sys.argv[1]), MESSAGE)
print(message.kind, message.code, message.active)
"""


def test_states_that_a_rollback_finds_in_the_spool_are_harmless(release):
    hot = Condition(time_ns=1, code="room_hot", subject="west", active=True)
    frame = pack(States(time_ns=2, conditions=(hot,)))
    assert release.python("-c", _READ, frame.hex()).split() == ["condition", "states", "False"]
