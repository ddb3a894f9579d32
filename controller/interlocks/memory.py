"""What the interlocks must not forget in a restart. Only the controller writes this file."""

from pydantic import Field, ValidationError

from bus.messages import Condition, Frame
from bus.orders import Orders
from survey.errors import InputError
from survey.site import Site
from survey.state_files import StateFile


class Memory(Frame):
    """The active conditions, and the requests to clear a fault that were honoured, and when."""

    active: tuple[Condition, ...] = ()
    fault_clears: dict[str, int] = Field(default_factory=dict)
    cleared_ns: dict[str, int] = Field(default_factory=dict)

    def is_to_be_cleared(self, source: str, orders: Orders) -> bool:
        """Whether an operator has asked, and the controller has yet to hear."""
        return orders.fault_clears.get(source, 0) > self.fault_clears.get(source, 0)


def recall(site: Site) -> Memory:
    path = StateFile.INTERLOCKS.path(site.folder)
    try:
        return Memory.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Memory()
    except (OSError, ValidationError):
        raise InputError(path, "it is damaged, so any source may have been latched") from None


def remember(site: Site, memory: Memory) -> None:
    StateFile.INTERLOCKS.write(site.folder, memory.model_dump_json(indent=1).encode())
