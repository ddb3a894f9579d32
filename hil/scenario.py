"""A named trial on a bench of its own, and how it is run."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hil.bench import PATIENCE_S, Bench
from hil.bench_site import Setup
from hil.expectations import expect_within_limits
from hil.process import PRODUCT
from hil.verdicts import Verdict, judge

Script = Callable[[Bench], str | None]


@dataclass(frozen=True)
class Scenario:
    """The first line of the script's docstring is its claim. It may return figures instead."""

    name: str
    script: Script
    setup: Setup = field(default_factory=Setup)

    @property
    def claim(self) -> str:
        return (self.script.__doc__ or "").partition("\n")[0]


def run_scenario(
    scenario: Scenario, product: Sequence[str] = PRODUCT, patience_s: float = PATIENCE_S
) -> Verdict:
    """Whatever the script asserts, no limit may be passed and each service must stop cleanly."""
    with tempfile.TemporaryDirectory(prefix="groundtone-hil-") as folder:
        bench = Bench(Path(folder) / "site", scenario.setup, product, patience_s)

        def play() -> str:
            with bench:
                figures = scenario.script(bench)
                for name in sorted(bench.services):
                    bench.stop(name)
                expect_within_limits(bench)
            return figures or scenario.claim

        return replace(judge(scenario.name, play), log="".join(bench.log))
