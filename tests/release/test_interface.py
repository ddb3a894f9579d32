import json
from pathlib import Path

from tests.support.versions import PRESENT


def test_every_command_flag_site_key_and_public_name_is_kept(release):
    program = Path(__file__).with_name("describe_interface.py")
    old, new = (json.loads(version.python(program)) for version in (release, PRESENT))
    assert {"groundtone remote pull --shots", "site.tones.dwell_s", "Status.change.x"} < old.keys()
    assert "Client.pull(shots)" in old
    both = {fact: (was, new.get(fact, "gone")) for fact, was in old.items()}
    assert {fact: (was, now) for fact, (was, now) in both.items() if was != now} == {}


def test_each_accepts_the_site_that_the_other_writes(change, tmp_path):
    before, after = change
    before.cli(["init", tmp_path / "site", "--preset", "demo"])
    after.cli(["check", tmp_path / "site"])
