"""A service's log: a line for people on stderr, and a line of JSON in a bounded file."""

import json
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from survey.clock import iso, nanoseconds
from survey.runtime import metrics

FILE_BYTES = 5 * 2**20
OLDER_FILES = 3
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime"}


@contextmanager
def logging_to(folder: Path, service: str) -> Iterator[None]:
    root = logging.getLogger()
    level, handlers = root.level, [_terminal(service), _JsonFile(folder, service)]
    root.setLevel(logging.INFO)
    for handler in handlers:
        root.addHandler(handler)
    try:
        yield
    finally:
        root.setLevel(level)
        for handler in handlers:
            root.removeHandler(handler)
            with suppress(OSError):
                handler.close()


def _terminal(service: str) -> logging.Handler:
    formatter = logging.Formatter(
        f"%(asctime)s {service} %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ"
    )
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter)
    handler.addFilter(lambda record: not hasattr(record, "fatal"))  # the command prints these
    return handler


class _JsonFile(RotatingFileHandler):
    """Writes a record as a line of JSON, with `extra` as fields. A full disk only costs lines."""

    def __init__(self, folder: Path, service: str) -> None:
        path = folder / f"{service}.log"
        super().__init__(path, "a", FILE_BYTES, OLDER_FILES, "utf-8", delay=True)
        self._service = service
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            _end_torn_line(path)

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(nanoseconds(record.created)),
            "level": record.levelname,
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["traceback"] = logging.Formatter().formatException(record.exc_info)
        taken = _STANDARD_FIELDS | line.keys()
        extra = {name: value for name, value in vars(record).items() if name not in taken}
        return json.dumps(line | extra, default=str)

    def emit(self, record: logging.LogRecord) -> None:
        metrics.count("log_lines", level=record.levelname)
        super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802 - logging's name
        if isinstance(sys.exception(), OSError):
            metrics.count("log_write_failures")
        else:
            super().handleError(record)


def _end_torn_line(path: Path) -> None:
    with path.open("r+b") as file:
        file.seek(-1, 2)
        if file.read(1) != b"\n":
            file.write(b"\n")
