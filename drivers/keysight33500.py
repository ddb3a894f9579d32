"""The Keysight 33500B generator, set up to play finite, triggered sine bursts and nothing else."""

import math
from collections.abc import Mapping, Sequence

from drivers.interfaces import Burst, InstrumentError
from drivers.scpi import ScpiSession

_LOWEST_VPP = 0.01
_HIGH_IMPEDANCE = 9.9e37
_REFERENCE_UNLOCKED = 32

Setting = tuple[str, str | float]


class Keysight33500:
    """A `Generator` that connects on first use and after any failure, and verifies its set-up.

    `APPLy` is never sent: it would switch the output on and the burst off.
    """

    def __init__(
        self, address: str, channels: Sequence[int], limit_peak_v: float, timeout_s: float
    ) -> None:
        self._session = ScpiSession(f"generator {address}", address, timeout_s)
        self._channels = channels
        self._limit_peak_v = limit_peak_v
        self._on: set[int] = set()
        self.identity = ""

    def arm(self, bursts: Mapping[int, Burst]) -> None:
        for burst in bursts.values():
            if not 0 < burst.peak_v <= self._limit_peak_v:
                raise InstrumentError(
                    self._session.name, f"{burst.peak_v:g} V is outside its limit"
                )
        self._connect()
        tones = [s for channel, burst in bursts.items() for s in _tone(channel, burst)]
        # Time is short between steps, so an output that is already on is left to `verify`.
        safety = [s for channel in bursts.keys() - self._on for s in self._safety_settings(channel)]
        self._set(tones, also_verify=safety)
        # Outputs go on only once the burst that they will play has been read back.
        if changing := sorted(self._on ^ bursts.keys()):
            self._set([(f"OUTP{channel}", float(channel in bursts)) for channel in changing])
            self._on = set(bursts)

    def trigger(self) -> None:
        self._session.exchange("*TRG")

    def switch_off(self, channels: Sequence[int]) -> None:
        self._connect()
        self._set([(f"OUTP{channel}", 0) for channel in channels])
        self._on -= set(channels)

    def verify(self) -> None:
        self._connect()
        safety = [s for channel in self._channels for s in self._safety_settings(channel)]
        outputs = [(f"OUTP{channel}", float(channel in self._on)) for channel in self._channels]
        self._set([], also_verify=[*safety, *outputs])

    def reference_locked(self) -> bool:
        self._connect()
        (condition,) = self._session.exchange("STAT:QUES:COND?")
        if not condition.lstrip("+").isdecimal():
            raise self._session.failure(f"its status reads {condition!r}")
        return not int(condition) & _REFERENCE_UNLOCKED

    def close(self) -> None:
        self._session.close()

    def _connect(self) -> None:
        if self._session.is_open:
            return
        self.identity = self._session.open()
        if ",335" not in self.identity.replace(", ", ","):
            raise self._session.failure(f"is not of the 33500 series: {self.identity!r}")
        self.switch_off(self._channels)
        self._set([("ROSC:SOUR", "EXT")])
        for channel in self._channels:
            self._set_up(channel)

    def _set_up(self, channel: int) -> None:
        source = f"SOUR{channel}"
        # The load cannot change with the limits on, nor the limits come on below the amplitude.
        self._session.exchange(f"{source}:VOLT:LIM:STAT 0", f"OUTP{channel}:LOAD INF")
        self._set(
            [
                (f"{source}:FUNC", "SIN"),
                (f"{source}:VOLT:UNIT", "VPP"),
                (f"{source}:VOLT", _LOWEST_VPP),
                (f"{source}:VOLT:OFFS", 0),
                (f"{source}:VOLT:LIM:HIGH", self._limit_peak_v),
                (f"{source}:VOLT:LIM:LOW", -self._limit_peak_v),
                (f"{source}:VOLT:LIM:STAT", 1),
                (f"{source}:VOLT:RANG:AUTO", 0),
                (f"TRIG{channel}:SOUR", "BUS"),
                (f"{source}:BURS:MODE", "TRIG"),
                (f"{source}:BURS:NCYC", 1),
                (f"{source}:BURS:PHAS", 0),
                (f"{source}:BURS:STAT", 1),
            ],
            also_verify=self._safety_settings(channel),
        )

    def _safety_settings(self, channel: int) -> list[Setting]:
        """What keeps a tone finite, centred and bounded, should someone touch the front panel."""
        source = f"SOUR{channel}"
        return [
            (f"OUTP{channel}:LOAD", _HIGH_IMPEDANCE),
            (f"TRIG{channel}:SOUR", "BUS"),
            (f"{source}:FUNC", "SIN"),
            (f"{source}:VOLT:OFFS", 0),
            (f"{source}:VOLT:LIM:HIGH", self._limit_peak_v),
            (f"{source}:VOLT:LIM:STAT", 1),
            (f"{source}:BURS:MODE", "TRIG"),
            (f"{source}:BURS:PHAS", 0),
            (f"{source}:BURS:STAT", 1),
            ("ROSC:SOUR", "EXT"),
        ]

    def _set(self, settings: Sequence[Setting], also_verify: Sequence[Setting] = ()) -> None:
        expected = [*settings, *also_verify]
        answers = self._session.exchange(
            *(f"{header} {_spell(value)}" for header, value in settings),
            *(f"{header}?" for header, _ in expected),
        )
        for (header, value), answer in zip(expected, answers, strict=True):
            if not _agrees(answer, value):
                raise self._session.failure(f"{header} reads {answer}, not {_spell(value)}")


def _tone(channel: int, burst: Burst) -> list[Setting]:
    # Rounded down to the instrument's four digits, so that rounding cannot cross a limit.
    digits = 3 - math.floor(math.log10(2 * burst.peak_v))
    peak_to_peak = math.floor(2 * burst.peak_v * 10**digits + 1e-9) / 10**digits
    return [
        (f"SOUR{channel}:FREQ", round(burst.frequency_hz, 6)),
        (f"SOUR{channel}:VOLT", peak_to_peak),
        (f"SOUR{channel}:BURS:NCYC", burst.cycles),
    ]


def _spell(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.12g}"


def _agrees(answer: str, value: str | float) -> bool:
    if isinstance(value, str):
        return answer == value
    try:
        return math.isclose(float(answer), value, rel_tol=1e-8, abs_tol=1e-9)
    except ValueError:
        return False
