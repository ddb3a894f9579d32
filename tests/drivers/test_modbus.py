import asyncio
import os
import select
import threading
import tty
from contextlib import closing

import pytest
from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from drivers.amplifier import ModbusAmplifier
from drivers.interfaces import AmplifierReading, InstrumentError, RoomReading
from drivers.modbus import ModbusLine
from drivers.room_sensor import ModbusRoomSensor
from sim.drive_chain import DriveChain
from sim.instruments.bungalow import SimulatedAmplifierIO
from sim.instruments.modbus_line import SimulatedModbusLine
from survey.settings.instruments import AmplifierRegisters, Drive, SensorRegisters


@pytest.fixture
def bridged_ports():
    """Two ptys joined like the ends of a cable."""
    (near, near_port), (far, far_port) = os.openpty(), os.openpty()
    for port in (near_port, far_port):
        tty.setraw(port)
    done = threading.Event()

    def carry():
        while not done.is_set():
            for end in select.select([near, far], [], [], 0.05)[0]:
                os.write(far if end == near else near, os.read(end, 256))

    cable = threading.Thread(target=carry)
    cable.start()
    yield os.ttyname(near_port), os.ttyname(far_port)
    done.set()
    cable.join()
    for descriptor in (near, near_port, far, far_port):
        os.close(descriptor)


def device(unit, input_registers):
    def bits():
        return [SimData(0, values=[False] * 16, datatype=DataType.BITS)]

    def registers(values):
        return [SimData(0, values=values, datatype=DataType.REGISTERS)]

    return SimDevice(unit, (bits(), bits(), registers([0]), registers(input_registers)))


@pytest.fixture
def pymodbus_line(bridged_ports):
    devices = [
        device(1, [0, 65_536 - 125, 456]),
        device(2, [0, 32_767, 0]),
        device(11, [1, 19_876, 12_345, 413]),
    ]

    async def start():
        server = ModbusSerialServer(devices, port=bridged_ports[0], baudrate=9600)
        await server.serve_forever(background=True)
        return server

    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            server = asyncio.run_coroutine_threadsafe(start(), loop).result(30)
            with closing(ModbusLine(bridged_ports[1], 9600, 2.0)) as line:
                yield line
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()


def test_the_drivers_read_and_switch_a_pymodbus_server(pymodbus_line):
    assert ModbusRoomSensor(pymodbus_line, 1, SensorRegisters()).read() == RoomReading(-12.5, 45.6)
    amplifier = ModbusAmplifier(pymodbus_line, 11, AmplifierRegisters())
    volts, amps = pytest.approx(1987.6), pytest.approx(1.2345)
    assert amplifier.read() == AmplifierReading(True, volts, amps, 41.3)
    amplifier.set_enabled(True)
    amplifier.set_enabled(False)


def test_an_impossible_temperature_is_no_reading(pymodbus_line):
    with pytest.raises(InstrumentError, match=r"3276\.7 °C"):
        ModbusRoomSensor(pymodbus_line, 2, SensorRegisters()).read()


@pytest.fixture
def simulated():
    chain, registers = DriveChain(Drive(), lambda: 0, lambda: 22.0), AmplifierRegisters()
    with (
        closing(SimulatedModbusLine({11: SimulatedAmplifierIO(chain, registers)})) as wire,
        closing(ModbusLine(wire.port, 115_200, 1.0)) as line,
    ):
        yield wire, ModbusAmplifier(line, 11, registers)


def test_a_garbled_answer_is_asked_for_again(simulated):
    wire, amplifier = simulated
    wire.garble_every = 2
    assert [amplifier.read().heat_sink_c for _ in range(5)] == [30] * 5
    assert amplifier.line.garbled == wire.garbled > 0
    wire.garble_every = 1
    with pytest.raises(InstrumentError, match="garbled"):
        amplifier.read()


def test_a_silent_unit_and_a_wrong_register_are_named(simulated):
    wire, amplifier = simulated
    with pytest.raises(InstrumentError, match=r"unit 11 .*illegal data address"):
        amplifier.line.read_registers(11, 4, [40])
    wire.silent.add(11)
    with pytest.raises(InstrumentError, match=r"unit 11 .*no answer"):
        amplifier.read()


def test_a_port_is_opened_when_it_appears(simulated, tmp_path):
    with closing(ModbusLine(str(tmp_path / "tty"), 115_200, 5.0)) as line:
        with pytest.raises(InstrumentError, match="could not open"):
            line.read_registers(11, 4, [3])
        (tmp_path / "tty").symlink_to(simulated[0].port)
        assert line.read_registers(11, 4, [3]) == [300]
