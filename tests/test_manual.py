"""The manual keeps up with the code."""

import ast
import re
from pathlib import Path

from controller.interlocks.table import RULES
from edge.store.alarm_kinds import AlarmKind
from edge.store.kinds import Kind
from survey.settings import Settings

ROOT = Path(__file__).resolve().parents[1]


def incidents_in(path):
    """The codes that the controller reports with no rule behind them."""
    for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(call, ast.Call):
            given = [word.value for word in call.keywords if word.arg == "code"]
            given += call.args[1:2] if ast.unparse(call.func).endswith("incident") else []
            yield from (each.value for each in given if isinstance(each, ast.Constant))


def test_every_path_that_the_manual_names_exists():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    folders = "|".join(path.parent.name for path in ROOT.glob("*/__init__.py"))
    named = set(re.findall(rf"`((?:{folders})/[a-z0-9_/.]+)`", manual))
    assert len(named) > 20
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_store_page_lists_every_kind_of_product():
    page = (ROOT / "docs" / "store.md").read_text(encoding="utf-8")
    assert [kind for kind in Kind if f"`{kind}/`" not in page] == []


def test_the_field_guide_says_what_to_do_on_every_alarm():
    raised = {code for path in (ROOT / "controller").rglob("*.py") for code in incidents_in(path)}
    raised |= {*RULES, *AlarmKind}
    guide = (ROOT / "docs" / "field-guide.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", guide))
    assert set(re.findall(r"`(\w+)`", first_cells)) == raised


def test_the_state_table_is_the_one_in_use():
    page = (ROOT / "docs" / "interlocks.md").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| `(\w+)` \| (\w+) \| .* \| (\w+) \| (\d) \| ?(\d?) \|$", page)
    assert {code: (a, b, int(bad), int(good or 1)) for code, a, b, bad, good in rows} == {
        code: tuple(vars(rule).values()) for code, rule in RULES.items()
    }


def test_every_site_key_is_described():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    schema = Settings.model_json_schema()
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    as_code_or_toml = r"(?m)`{0}`|^(# )?{0} =|\[(\w+\.)?{0}\]"
    assert [key for key in keys if not re.search(as_code_or_toml.format(key), manual)] == []
