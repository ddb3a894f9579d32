"""What the controller tells the edge, as msgpack maps with a `kind`."""

from typing import Annotated, Literal, TypeVar

import msgpack
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, TypeAdapter, ValidationError

Decoded = TypeVar("Decoded")
Time = Annotated[int, Field(ge=0, lt=2**63)]


class MalformedError(Exception):
    """A frame that is not a message. The fault is the peer's."""


class Frame(BaseModel):
    """An immutable message. Unknown fields are ignored, so that a newer peer can add some."""

    model_config = ConfigDict(frozen=True)


class Samples(Frame):
    """miniSEED records, as a digitiser sent them."""

    kind: Literal["samples"] = "samples"
    digitiser: str
    records: list[bytes]


class PlayedTone(Frame):
    """What one source was told to play, and what its amplifier measured. Values are peaks."""

    source: str
    frequency_hz: float
    commanded_v: float
    measured_v: float | None = None
    measured_a: float | None = None
    cut_short: bool = False


class StepLog(Frame):
    kind: Literal["step"] = "step"
    start_ns: Time
    tones: list[PlayedTone]


class Climate(Frame):
    kind: Literal["climate"] = "climate"
    time_ns: Time
    bungalow: str
    temperature_c: float
    humidity_pct: float


class Condition(Frame):
    """Something is wrong with a subject, such as a source or a bungalow, or is no longer."""

    kind: Literal["condition"] = "condition"
    time_ns: Time
    code: str
    subject: str
    active: bool
    severity: Literal["warning", "critical"] = "warning"
    text: str = ""


class States(Frame):
    """All of the controller's conditions that are active. Any other is clear.

    An edge that knows no such message reads it as the clearing of an alarm that was never raised.
    """

    time_ns: Time
    conditions: tuple[Condition, ...]
    kind: Literal["condition"] = "condition"
    code: Literal["states"] = "states"
    subject: Literal[""] = ""
    active: Literal[False] = False


def _tag(fields: object) -> str | None:
    if not isinstance(fields, dict):
        return None
    return "states" if "conditions" in fields else str(fields.get("kind"))


Message = Samples | StepLog | Climate | Condition | States
MESSAGE: TypeAdapter[Message] = TypeAdapter(
    Annotated[
        Annotated[Samples, Tag("samples")]
        | Annotated[StepLog, Tag("step")]
        | Annotated[Climate, Tag("climate")]
        | Annotated[Condition, Tag("condition")]
        | Annotated[States, Tag("states")],
        Discriminator(_tag),
    ]
)


def pack(frame: Frame) -> bytes:
    return bytes(msgpack.packb(frame.model_dump()))


def unpack(data: bytes, expected: TypeAdapter[Decoded]) -> Decoded:
    try:
        return expected.validate_python(msgpack.unpackb(data))
    except (ValueError, TypeError, ValidationError, msgpack.UnpackException) as error:
        raise MalformedError(str(error)) from None
