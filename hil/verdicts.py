"""What a scenario or a commissioning check came to, for people and as JUnit XML."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from survey.errors import GroundtoneError
from survey.runtime.files import replacing

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class FailedError(GroundtoneError):
    """The product did not do what it must."""


@dataclass(frozen=True)
class Verdict:
    """A check's outcome. `text` is what was shown or measured, or else what went wrong."""

    name: str
    passed: bool
    text: str
    seconds: float
    log: str = ""


def expect(condition: object, complaint: str) -> None:
    if not condition:
        raise FailedError(complaint)


def judge(name: str, check: Callable[[], str]) -> Verdict:
    began = time.monotonic()
    try:
        passed, text = True, check()
    except GroundtoneError as error:
        passed, text = False, str(error)
    return Verdict(name, passed, text, time.monotonic() - began)


def write_junit(path: Path, suite_name: str, verdicts: Sequence[Verdict]) -> None:
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=suite_name,
        tests=str(len(verdicts)),
        failures=str(sum(not verdict.passed for verdict in verdicts)),
        errors="0",
        time=f"{sum(verdict.seconds for verdict in verdicts):.3f}",
    )
    for verdict in verdicts:
        name, text, log = (_NOT_XML.sub("?", t) for t in (verdict.name, verdict.text, verdict.log))
        case = ElementTree.SubElement(
            suite, "testcase", classname=suite_name, name=name, time=f"{verdict.seconds:.3f}"
        )
        if verdict.passed:
            ElementTree.SubElement(case, "system-out").text = text
        else:
            ElementTree.SubElement(case, "failure", message=text).text = log
    ElementTree.indent(root)
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
