"""A two-channel Keysight 33500B on a loopback socket."""

import socket
import threading
from collections import deque
from collections.abc import Callable, Mapping

from sim.drive_chain import DriveChain
from sim.instruments.generator_channel import GeneratorChannel
from sim.instruments.scpi import Command, ScpiError, choice, parse
from sim.loopback import LoopbackServer, lines_from

IDENTITY = "Agilent Technologies,33510B,SIMULATED,5.03-1.19-2.00-58-00"
_QUEUE_LENGTH = 20
_UNLOCKED = 32


class SimulatedGenerator:
    """A SCPI server that takes `command_s` over each command of a message.

    Faults: `hung` swallows every message; `latency_s` delays each answer; `reference_present`.
    """

    def __init__(self, chains: Mapping[int, DriveChain], now_ns: Callable[[], int]) -> None:
        self._now_ns = now_ns
        self.channels = {
            n: GeneratorChannel(now_ns, chains[n].feed if n in chains else lambda _: None)
            for n in (1, 2)
        }
        self.reference_present = True
        self.hung = False
        self.latency_s = self.command_s = 0.0
        self._reference = "INT"
        self._errors: deque[str] = deque()
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self.server = LoopbackServer(self._serve)

    def execute(self, message: str) -> str | None:
        """Run one message, and return its answers if it asked anything."""
        answers = []
        for command in parse(message):
            if self.command_s:
                self._closing.wait(self.command_s)
            if command.header == "*OPC":
                self._await_bursts()
            with self._lock:
                try:
                    if (answer := self._run(command)) is not None:
                        answers.append(answer)
                except ScpiError as error:
                    if len(self._errors) < _QUEUE_LENGTH:
                        self._errors.append(str(error))
        return ";".join(answers) if answers else None

    def power_cycle(self) -> None:
        """Drop its connections, and restore the factory settings."""
        self.server.drop_clients()
        self.execute("*RST;*CLS;:ROSC:SOUR INT")

    def close(self) -> None:
        self._closing.set()
        self.server.close()

    def _serve(self, client: socket.socket) -> None:
        for message in lines_from(client):
            answer = None if self.hung else self.execute(message)
            if self.latency_s and self._closing.wait(self.latency_s):
                return
            if answer is not None:
                client.sendall(f"{answer}\n".encode())

    def _run(self, command: Command) -> str | None:
        if command.channel not in self.channels:
            raise ScpiError(-114, "Header suffix out of range")
        return self._answer(command) if command.is_query else self._obey(command)

    def _answer(self, command: Command) -> str:
        match command.header:
            case "*IDN":
                return IDENTITY
            case "*OPC":
                return "1"
            case "SYST:ERR":
                return self._errors.popleft() if self._errors else '+0,"No error"'
            case "ROSC:SOUR":
                return self._reference
            case "STAT:QUES:COND":
                lost = self._reference == "EXT" and not self.reference_present
                return f"{_UNLOCKED * lost:+}"
        return self.channels[command.channel].query(command.header)

    def _obey(self, command: Command) -> str | None:
        channel = self.channels[command.channel]
        match command.header:
            case "*CLS":
                self._errors.clear()
            case "*RST":
                for each in self.channels.values():
                    each.reset()
            case "*TRG":
                self._bus_trigger()
            case "TRIG":
                channel.trigger()
            case "APPL:SIN":
                channel.apply(command.argument)
            case "ROSC:SOUR":
                self._reference = choice(command.argument, "INT", "EXT")
            case "*OPC" | "*WAI" | "SYST:BEEP":
                pass
            case _:
                channel.set(command.header, command.argument)
        return None

    def _bus_trigger(self) -> None:
        listening = [c for c in self.channels.values() if c.values["TRIG:SOUR"] == "BUS"]
        if not listening:
            raise ScpiError(-211, "Trigger ignored")
        for channel in listening:
            channel.trigger()

    def _await_bursts(self) -> None:
        while any(self._now_ns() < channel.busy_until_ns for channel in self.channels.values()):
            if self._closing.wait(0.005):
                return
