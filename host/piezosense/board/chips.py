"""What chips and ADCs can do, against which a board's file is checked."""

from dataclasses import dataclass

Pin = int | str

# mpy-cross's names. "" is a board that runs no native code.
ARCHITECTURES = (
    *("", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)


@dataclass(frozen=True)
class Chip:
    """`adc_pins` are those that still work with the radio on."""

    api: str
    pins: tuple[int, ...]
    adc_pins: tuple[int, ...]
    max_watchdog_ms: int = 600_000


@dataclass(frozen=True)
class Converter:
    """A way to read a voltage. `full_scale_v` is given where the port's code fixes it."""

    runtimes: tuple[str, ...]
    pin_type: type
    channels: tuple[int, ...] = ()
    full_scale_v: float | None = None


CHIPS = {
    "rp2040": Chip("read_u16", tuple(range(30)), (26, 27, 28), max_watchdog_ms=8388),
    "esp32": Chip("read_uv", (*range(24), 25, 26, 27, *range(32, 40)), tuple(range(32, 40))),
    "esp32-c3": Chip("read_uv", tuple(range(22)), tuple(range(5))),
    "esp32-s3": Chip("read_uv", (*range(22), *range(26, 49)), tuple(range(1, 11))),
}

# CircuitPython's names for the pins on a board's edge, by the board's `machine`. Those in one group
# are one pin.
NAMED_PINS = {
    "*XIAO*nRF52840*": (
        *("A0 D0", "A1 D1", "A2 D2", "A3 D3", "A4 D4 SDA", "A5 D5 SCL", "D6 TX", "D7 RX"),
        *("D8 SCK", "D9 MISO", "D10 MOSI", "NFC1", "NFC2", "LED LED_RED"),
    ),
    "*Feather*nRF52840*": (
        *("A0", "A1", "A2", "A3", "A4", "A5", "D2 NFC2", "D5", "D6", "D9", "D10", "D11", "D12"),
        *("D13", "SCK", "MOSI", "MISO", "TX", "RX", "SCL", "SDA", "SWITCH", "LED L RED_LED D3"),
    ),
}


def same_pin(machine: str, first: Pin, second: Pin) -> bool:
    groups = map(str.split, NAMED_PINS.get(machine, ()))
    return first == second or any(first in names and second in names for names in groups)


# Any other level raises an error at the first advert that uses it.
TX_LEVELS_DBM = {"nrf52840": (-40, -20, -16, -12, -8, -4, 0, 2, 3, 4, 5, 6, 7, 8)}

CONVERTERS = {
    "read_u16": Converter(("micropython",), int),
    # The port drops six bits of the microvolts, to fit 16.
    "read_uv": Converter(("micropython",), int, full_scale_v=4.19424),
    "analogio": Converter(("circuitpython", "blinka"), str),
    "mcp3008": Converter(("blinka",), int, tuple(range(8))),
    "ads1015": Converter(("blinka",), int, tuple(range(4)), 4.096),
    "ads1115": Converter(("blinka",), int, tuple(range(4)), 4.096),
}


@dataclass(frozen=True)
class Processor:
    """`speed` is how fast it runs firmware, against an RP2040 at 125 MHz.

    `read_us` is one reading of the ADC, and `radio_us` one call that starts an advert or a scan.
    """

    speed: float
    read_us: int
    radio_us: int


# The RP2040's speed is from an emulated core, and the nRF52840's from an emulated Cortex-M4F at 1.5
# cycles an instruction. The other speeds are assumed from clock rates, with a margin for code that
# runs from flash. Every time is an assumption. `piezosense doctor` measures a real board.
PROCESSORS = {
    "rp2040": Processor(1.0, 4, 600),
    "rp2350": Processor(1.8, 4, 600),
    "nrf52840": Processor(0.77, 60, 300),
    "esp32": Processor(1.3, 60, 600),
    "esp32-c3": Processor(1.2, 60, 600),
    "esp32-s3": Processor(1.5, 60, 600),
}
# CPython on a Raspberry Pi 3, with its ADC on a bus.
LINUX_PROCESSOR = Processor(8.0, 200, 100)
