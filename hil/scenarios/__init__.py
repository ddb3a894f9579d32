"""Every scenario, by name: each public function of these modules is one."""

from hil.scenario import scenarios_in
from hil.scenarios import instruments, interlocks, links, operations, storage

_MODULES = interlocks, operations, instruments, links, storage
SCENARIOS = {each.name: each for module in _MODULES for each in scenarios_in(module)}
