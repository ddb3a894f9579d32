"""Every scenario, by name."""

from hil.scenarios import instruments, interlocks, links, operations, storage

SCENARIOS = {
    scenario.name: scenario
    for module in (interlocks, operations, instruments, links, storage)
    for scenario in module.SCENARIOS
}
