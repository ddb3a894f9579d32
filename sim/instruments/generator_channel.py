"""The settings of one 33500B channel, the rules between them, and the sine that they produce."""

from collections.abc import Callable
from typing import Any

from sim.drive_chain import FOREVER_NS, Sine
from sim.instruments.scpi import ScpiError, choice, number, switch
from survey.clock import SECOND

_HIGH_IMPEDANCE = 9.9e37

# Each header's parser and its value after a reset.
_SETTINGS: dict[str, tuple[Callable[[str], Any], Any]] = {
    "FUNC": (lambda text: choice(text, "SIN", "SQU", "RAMP"), "SIN"),
    "FREQ": (number, 1000.0),
    "VOLT": (number, 0.1),
    "VOLT:UNIT": (lambda text: choice(text, "VPP"), "VPP"),
    "VOLT:OFFS": (number, 0.0),
    "VOLT:LIM:HIGH": (number, 5.0),
    "VOLT:LIM:LOW": (number, -5.0),
    "VOLT:LIM:STAT": (switch, False),
    "VOLT:RANG:AUTO": (switch, True),
    "BURS:MODE": (lambda text: choice(text, "TRIG", "GAT"), "TRIG"),
    "BURS:NCYC": (number, 1.0),
    "BURS:PHAS": (number, 0.0),
    "BURS:STAT": (switch, False),
    "TRIG:SOUR": (lambda text: choice(text, "IMM", "EXT", "TIM", "BUS"), "IMM"),
    "OUTP": (switch, False),
    "OUTP:LOAD": (number, 50.0),
}
_RANGES = {"FREQ": (1e-6, 20e6), "BURS:NCYC": (1, _HIGH_IMPEDANCE), "BURS:PHAS": (-360, 360)}
_SHAPES_THE_OUTPUT = ("FREQ", "VOLT", "BURS:STAT", "TRIG:SOUR", "OUTP")


class GeneratorChannel:
    def __init__(self, now_ns: Callable[[], int], output: Callable[[Sine | None], None]) -> None:
        self._now_ns, self._output = now_ns, output
        self.busy_until_ns = 0
        self.reset()

    def reset(self) -> None:
        self.values = {header: value for header, (_, value) in _SETTINGS.items()}
        self._settle()

    def query(self, header: str) -> str:
        value = self.values[self._known(header)]
        if isinstance(value, bool):
            return str(int(value))
        return value if isinstance(value, str) else f"{value:+.15E}"

    def set(self, header: str, argument: str) -> None:
        value = _SETTINGS[self._known(header)][0](argument)
        self._refuse_conflict(header, value)
        low, high = self._range(header)
        allowed: Any = value if isinstance(value, str | bool) else min(max(value, low), high)
        if header == "OUTP:LOAD":
            self._change_load(allowed)
        changed, self.values[header] = self.values[header] != allowed, allowed
        if changed and header in _SHAPES_THE_OUTPUT:
            self._settle()
        if allowed != value:
            raise ScpiError(-222, f"Data out of range;{header} clipped to its limit")

    def apply(self, argument: str) -> None:
        """`APPLy` overrides the burst and the trigger source, and switches the output on."""
        self.values |= {"BURS:STAT": False, "TRIG:SOUR": "IMM", "OUTP": True}
        for header, text in zip(("FREQ", "VOLT", "VOLT:OFFS"), argument.split(","), strict=False):
            if text:
                self.set(header, text.strip())
        self._settle()

    def trigger(self) -> None:
        """Start a burst, unless one is playing."""
        now_ns = self._now_ns()
        if self.values["BURS:STAT"] and now_ns >= self.busy_until_ns:
            duration_ns = round(SECOND * self.values["BURS:NCYC"] / self.values["FREQ"])
            self.busy_until_ns = min(now_ns + duration_ns, FOREVER_NS)
            self._emit(self.busy_until_ns)

    def _settle(self) -> None:
        """End any burst after a change of setting. With no trigger to await, it runs free."""
        self.busy_until_ns = 0
        waits = self.values["BURS:STAT"] and self.values["TRIG:SOUR"] in ("BUS", "EXT")
        self._emit(0 if waits else FOREVER_NS)

    def _emit(self, end_ns: int) -> None:
        now_ns = self._now_ns()
        # The amplifier's input is a high impedance, whatever the generator is told to expect.
        peak_v = self.values["VOLT"] / 2 / _divider(self.values["OUTP:LOAD"])
        sine = Sine(self.values["FREQ"], peak_v, now_ns, now_ns, end_ns)
        self._output(sine if self.values["OUTP"] and end_ns else None)

    def _range(self, header: str) -> tuple[float, float]:
        values = self.values
        high = 10 * _divider(values["OUTP:LOAD"])
        low = -high
        if header in ("VOLT", "VOLT:OFFS") and values["VOLT:LIM:STAT"]:
            low, high = values["VOLT:LIM:LOW"], values["VOLT:LIM:HIGH"]
        if header == "VOLT":
            return 0.001, 2 * min(high - values["VOLT:OFFS"], values["VOLT:OFFS"] - low)
        if header == "VOLT:OFFS":
            return low + values["VOLT"] / 2, high - values["VOLT"] / 2
        if header == "OUTP:LOAD":
            return 1, _HIGH_IMPEDANCE
        return _RANGES.get(header, (low, high))

    def _refuse_conflict(self, header: str, value: Any) -> None:
        values = self.values | {header: value}
        if not values["VOLT:LIM:STAT"]:
            return
        if header == "OUTP:LOAD":
            raise ScpiError(-221, "Settings conflict;load cannot change while limits are on")
        top, bottom = (values["VOLT:OFFS"] + sign * values["VOLT"] / 2 for sign in (1, -1))
        beyond = top > values["VOLT:LIM:HIGH"] or bottom < values["VOLT:LIM:LOW"]
        if header.startswith("VOLT:LIM") and beyond:
            raise ScpiError(-221, "Settings conflict;the signal exceeds the limits")

    def _change_load(self, ohms: float) -> None:
        """Rescale the displayed voltages, as the real output stays as it is."""
        for header in ("VOLT", "VOLT:OFFS"):
            self.values[header] *= _divider(ohms) / _divider(self.values["OUTP:LOAD"])

    def _known(self, header: str) -> str:
        if header not in _SETTINGS:
            raise ScpiError(-113, "Undefined header")
        return header


def _divider(load_ohms: float) -> float:
    return load_ohms / (load_ohms + 50)
