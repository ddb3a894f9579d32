import csv
import io
import random
from contextlib import closing

import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.builders.remote_sites import (
    DAY_ONE,
    PEACE_RIVER,
    PoorLink,
    add_event,
    add_some_shots,
    key_for,
    publish,
    rename_source,
    report,
    serving,
    with_remote,
)
from benchmarks.builders.sites import make_site
from bus.messages import Climate
from edge.store import logbook
from edge.store.store import Store
from groundtone import Client, GroundtoneError, UnreachableError, open_attributes
from groundtone.remote.packing import pack_file, unpack_blocks
from groundtone.remote.server.offers import packed_file
from survey.clock import SECOND, midnight
from survey.grid import Grid
from survey.runtime.locks import locked


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def packed_size(store, day):
    with closing(packed_file(store, "attributes", day)) as payload:
        return payload.size


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@given(st.binary(max_size=300), st.sampled_from([1, 4]), st.lists(st.floats(0, 1), max_size=4))
def test_packing_loses_nothing(content, word_bytes, shares):
    breaks = [round(share * len(content)) for share in shares]
    packed = b"".join(pack_file(io.BytesIO(content), word_bytes, breaks))
    assert b"".join(unpack_blocks(io.BytesIO(packed))) == content


def test_a_pulled_folder_holds_the_sites_own_numbers(served, viewer, cli, tmp_path):
    publish(served, range(3))
    viewer.pull(tmp_path / "copy")
    xr.testing.assert_identical(open_attributes(tmp_path / "copy"), open_attributes(served.folder))
    cli("export", served.folder, "attributes", tmp_path / "day.csv", "--day", DAY_ONE)
    assert rows(tmp_path / "copy" / "attributes" / f"{DAY_ONE}.csv") == rows(tmp_path / "day.csv")


def test_only_new_changed_or_damaged_days_are_fetched(served, viewer, tmp_path):
    publish(served, range(5))
    viewer.pull(folder := tmp_path / "copy")
    assert viewer.pull(folder) == []
    publish(served, [1, 5], seed=1)
    (folder / "attributes" / "2025-03-03.npz").unlink()
    damaged = folder / "attributes" / "2025-03-04.npz"
    damaged.write_bytes(damaged.read_bytes()[::-1])
    assert [path.stem[-2:] for path in viewer.pull(folder)] == ["06", "04", "03", "02"]


def test_events_and_health_come_by_default_and_names_stay_text(site, tmp_path):
    site = rename_source(site, "=1+1")
    add_some_shots(site, 1)
    add_event(site)
    report(site, "=1+1")
    with Store(site) as store:
        for minute, celsius in enumerate((18, 20, 25)):
            time_ns = midnight(DAY_ONE) + 60 * minute * SECOND
            reading = Climate(
                time_ns=time_ns, bungalow="@B", temperature_c=celsius, humidity_pct=40
            )
            logbook.add_climate(store, reading)
    with serving(site), Client(key_for(site, "olga", "operator"), timeout_s=60) as client:
        client.pull(folder := tmp_path / "copy")
        client.reject(1)
        client.acknowledge(1)
        assert [path.parent.name for path in client.pull(folder)] == ["events", "alarms"]
    day = {path.parent.name: rows(path) for path in folder.glob(f"*/{DAY_ONE}.*")}
    assert day.keys() == {"events", "alarms", "climate", "stations"}
    assert day["events"][0]["verdict"] == "rejected"
    assert day["alarms"][0]["subject"] == "'=1+1"
    assert list(day["climate"][0].values())[1:5] == ["'@B", "21", "18", "25"]
    assert day["stations"][0] == {"kind": "source", "id": "'=1+1", "traces": "9"}
    assert day["stations"][-1]["traces"] == "0"


def test_shots_come_on_request_as_the_site_would_export_them(served, key, cli, tmp_path):
    day = add_some_shots(served, 3)[1]
    cli("export", served.folder, "shots", tmp_path / "site.sgy", "--day", day)
    outcome = cli("remote", key, "pull", tmp_path / "copy", "--shots", "--from", day, "--to", day)
    assert "up to date: 3 files fetched" in outcome.out
    (pulled,) = (tmp_path / "copy" / "shots").iterdir()
    assert pulled.read_bytes() == (tmp_path / "site.sgy").read_bytes()
    with segyio.open(pulled, ignore_geometry=True) as file:
        assert np.any(file.trace[0])
    assert cli("remote", key, "pull", tmp_path / "copy", "--quiet").out == ""


def test_a_week_over_a_slow_link_that_keeps_cutting(served, key, viewer, tmp_path):
    publish(served, range(7), Grid((0.0, 0.0), 90.0, 15.0, 16, 20), ["time_shift_ms", "nrms_pct"])
    viewer.pull(tmp_path / "direct")
    luck = random.Random(1)
    with (
        PoorLink(served.settings.remote.bind, 64_000, lambda: luck.randrange(100, 4000)) as link,
        Client(key, address=link.address, timeout_s=60) as client,
    ):
        client.pull(tmp_path / "far")
    assert link.cuts >= 8
    assert contents(tmp_path / "far") == contents(tmp_path / "direct")
    with Store(served) as store:
        for product in store.products("attributes"):
            pulled = tmp_path / "far" / "attributes" / f"{product.day}.npz"
            assert pulled.read_bytes() == product.path.read_bytes()


def test_a_peace_river_day_of_noise_is_under_300_kb_both_ways(served, key, tmp_path):
    publish(served, [0], PEACE_RIVER)
    with PoorLink(served.settings.remote.bind) as link, Client(key, address=link.address) as client:
        client.pull(tmp_path / "copy")
    assert 150_000 < link.down + link.up < 300_000


@pytest.mark.parametrize("meanwhile", ["nothing", "a new revision", "damage"])
def test_a_later_pull_takes_up_a_half_fetched_file(site, key, tmp_path, monkeypatch, meanwhile):
    publish(site, [0], PEACE_RIVER)
    with Store(site) as store:
        folder, whole_bytes = tmp_path / "copy", packed_size(store, DAY_ONE)
    with PoorLink(site.settings.remote.bind, budget=150_000) as link:
        with serving(site), Client(key, address=link.address, timeout_s=2) as client:
            monkeypatch.setattr("groundtone.remote.client._LONGEST_CUT_S", 0)
            with pytest.raises(UnreachableError):
                client.pull(folder)
        (unfinished,) = (folder / "attributes").iterdir()
        assert unfinished.suffix == ".part"
        if meanwhile == "a new revision":
            publish(site, [0], PEACE_RIVER, seed=1)
        elif meanwhile == "damage":
            unfinished.write_bytes(unfinished.read_bytes()[:-100] + bytes(100))
        link.down, link.budget = 0, 10**9
        with serving(site), Client(key, address=link.address, timeout_s=60) as client:
            (pulled,) = client.pull(folder)
    assert (link.down < whole_bytes - 100_000) == (meanwhile == "nothing")
    with Store(site) as store:
        assert pulled.read_bytes() == store.products("attributes")[0].path.read_bytes()


def test_a_file_that_is_damaged_at_the_site_does_not_hold_up_the_rest(served, viewer, tmp_path):
    publish(served, range(3))
    with Store(served) as store:
        store.products("attributes")[1].path.write_bytes(b"rot")
    with pytest.raises(GroundtoneError, match=r"attributes 2025-03-02: .* damaged"):
        viewer.pull(tmp_path / "copy")
    assert open_attributes(tmp_path / "copy").sizes["day"] == 2


def test_a_folder_is_for_one_site_and_one_pull_at_a_time(served, viewer, tmp_path):
    viewer.pull(folder := tmp_path / "copy")
    with locked(folder / ".lock", ""), pytest.raises(GroundtoneError, match="another pull"):
        viewer.pull(folder)
    with pytest.raises(GroundtoneError, match="this is a site folder"):
        viewer.pull(served.folder)
    other = with_remote(make_site(tmp_path / "other"))
    with (
        serving(other),
        Client(key_for(other, "ann", "viewer"), timeout_s=60) as client,
        pytest.raises(GroundtoneError, match="another site's files"),
    ):
        client.pull(folder)


def test_opening_a_folder_without_attributes_says_why(site, tmp_path):
    with pytest.raises(GroundtoneError, match="no attributes yet"):
        open_attributes(site.folder)
    with pytest.raises(GroundtoneError, match="neither a site folder"):
        open_attributes(tmp_path)
