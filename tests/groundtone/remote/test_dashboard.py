import http.client
import json
import re
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.builders.remote_sites import (
    add_event,
    add_some_shots,
    key_for,
    publish,
    rename_source,
    report,
    serving,
)
from benchmarks.builders.sites import edit_site
from bus.orders import read_orders
from groundtone import GroundtoneError
from groundtone.commands.dashboard import dashboard
from groundtone.remote.dashboard.poller import SitePoller
from groundtone.remote.dashboard.wells import read_wells
from groundtone.remote.keys import read_key
from tests.support.alarms import flood

MARKUP = "<img src=x onerror=alert(1)>"
expect.set_options(timeout=60_000)


def showing(key, wells=None, timeout_s=30):
    watch = SitePoller(read_key(key), key.parent / "cache", 60, None, timeout_s)
    return dashboard(watch, wells=wells)


def confirm(page, outcome):
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#outcome")).to_contain_text(outcome)
    page.get_by_role("button", name="Close").click()


def picture(page, canvas):
    return page.locator(canvas).evaluate("canvas => canvas.toDataURL()")


def test_the_movie_follows_the_slider_the_mouse_and_the_site(served, key, page, tmp_path):
    publish(served, range(4))
    wells = tmp_path / "wells.csv"
    wells.write_text("well,day,pressure_kpa\nI1,2025-03-01,2000\nI1,2025-03-03,4500\n")
    with showing(key, wells) as url:
        page.goto(url)
        expect(page.locator("#day")).to_have_attribute("max", "3")
        expect(page.locator("#day-label")).to_have_text("2025-03-04")
        expect(page.locator("#map-overburden")).to_be_visible()
        expect(page.locator("#movie .untrusted-bins")).to_contain_text("trusted on 2025-03-04")
        last_day = picture(page, "#map-shift")
        page.locator("#day").fill("1")
        expect(page.locator("#day-label")).to_have_text("2025-03-02")
        assert picture(page, "#map-shift") != last_day

        page.locator("#map-shift").click(position={"x": 60, "y": 20})
        expect(page.locator("#bin-label")).to_contain_text("x 0 m, y 75 m")

        expect(page.locator("#well-legend")).to_contain_text("pressure_kpa: 2000 to 4500")
        with_well = picture(page, "#curve-shift")
        page.locator("#well").select_option("")
        assert picture(page, "#curve-shift") != with_well

        publish(served, [4])
        expect(page.locator("#day")).to_have_attribute("max", "4")
        expect(page.locator("#day-label")).to_have_text("2025-03-02")
        expect(page.locator("#bin-label")).to_contain_text("x 0 m, y 75 m")


def test_an_operator_commands_a_site_that_has_no_maps_yet(served, key, operator, page):
    report(served, "north")
    add_event(served)
    with showing(key) as url:
        page.goto(url)
        expect(page.get_by_text("No maps yet")).to_be_visible()
        page.get_by_role("button", name="Acknowledge").click()
        confirm(page, "Alarm 1 is acknowledged")
        expect(page.locator("#alarms")).to_contain_text("olga")

        report(served, "east")
        report(served, "west")
        page.get_by_role("button", name="Acknowledge all").click()
        confirm(page, "Alarm 2 is acknowledged")
        assert [alarm["acknowledged_by"] for alarm in operator.alarms()] == ["olga"] * 3

        page.get_by_role("button", name="Pause the site").click()
        page.get_by_role("button", name="Cancel").click()
        assert {entry["command"] for entry in operator.journal()} == {"acknowledge"}
        page.get_by_role("button", name="Pause the site").click()
        confirm(page, "Paused")
        assert read_orders(served).paused
        expect(page.get_by_role("button", name="Resume")).to_be_visible()

        page.get_by_label("Drive level").fill("1200")
        page.get_by_label("Drive level").press("Enter")
        confirm(page, "1200 V")
        page.get_by_label("Baseline from").fill("2025-03-01")
        page.get_by_label("Baseline from").press("Enter")
        confirm(page, "no shots for 2025-03-01")
        page.get_by_role("button", name="Reject").click()
        confirm(page, "Event 1 is rejected")
        expect(page.locator("#event-review")).to_contain_text("rejected by olga")


def test_a_flood_of_alarms_is_summed_up(served, key, page):
    flood(served, 20_000)
    with showing(key) as url:
        page.goto(url)
        expect(page.locator("#more-alarms")).to_contain_text("60 of 20,000 open alarms")
        expect(page.locator("#alarms .state.critical")).to_have_count(60)
        expect(page.get_by_role("button", name="Acknowledge those shown")).to_be_visible()


def test_names_stay_text_and_a_viewer_has_no_commands(site, page):
    site = edit_site(rename_source(site, MARKUP), '"tiny"', f'"</title>{MARKUP}"')
    add_some_shots(site, 1)
    publish(site, [0])
    report(site, MARKUP, text=MARKUP)
    with serving(site), showing(key_for(site, "vera", "viewer")) as url:
        page.goto(url)
        for part in ("h1", "#alarms", "#source-rows"):
            expect(page.locator(part)).to_contain_text(MARKUP)
        expect(page.get_by_role("button")).to_have_text(["Play"])
        assert page.locator("img").count() == 0


def test_with_the_link_down_it_shows_what_it_has_and_how_old(site, key, page):
    publish(site, [0])
    with ExitStack() as link:
        link.enter_context(serving(site))
        with showing(key, timeout_s=1) as url:
            page.goto(url)
            expect(page.locator("#day-label")).to_have_text("2025-03-01")
            link.close()
            expect(page.locator("#stale")).to_contain_text("unreachable")
        expect(page.locator("#stale")).to_contain_text("program on this computer has stopped")
    with showing(key, timeout_s=0.3) as url:
        page.goto(url)
        expect(page.locator("#stale")).to_contain_text(re.compile(r"is \d+ \w+ old.*unreachable"))
        expect(page.locator("#day-label")).to_have_text("2025-03-01")


def test_only_its_own_page_can_use_it(served, key):
    pause = json.dumps({"verb": "pause", "arguments": {}})
    with showing(key) as url:
        _, host, secret, *_ = urlsplit(url)

        def fetch(method, path, **headers):
            with closing(http.client.HTTPConnection(host, timeout=60)) as connection:
                connection.request(method, path, pause if method == "POST" else None, headers)
                with connection.getresponse() as response:
                    return response

        own, other = f"http://{host}", "elsewhere.invalid"
        refused = [
            fetch("GET", "/"),
            fetch("GET", "/wrong/state"),
            fetch("GET", f"{secret}../cache/site.json"),
            fetch("GET", f"{secret}state", Host=other),
            fetch("GET", f"{secret}command"),
            fetch("POST", "/command", Origin=own),
            fetch("POST", f"{secret}command"),
            fetch("POST", f"{secret}command", Origin=f"http://{other}"),
            fetch("POST", f"{secret}command", Origin=f"http://{other}", Host=other),
        ]
        assert {response.status for response in refused} == {403}
        assert not read_orders(served).paused
        assert "frame-ancestors 'none'" in fetch("GET", secret).headers["Content-Security-Policy"]
        assert fetch("POST", f"{secret}command", Origin=own).status == 200
        assert read_orders(served).paused


def test_wells_become_daily_means(tmp_path):
    (path := tmp_path / "wells.csv").write_text(
        "Well;Date;Pressure (kPa);Steam rate;Remark\n"
        "I1;13.03.2025 06:00;10,5;;fine\nI1;13.03.2025 18:00;11,5;80;\n"
    )
    assert read_wells(path) == [
        {"well": "I1", "name": "pressure (kpa)", "points": [("2025-03-13", 11.0)]},
        {"well": "I1", "name": "steam rate", "points": [("2025-03-13", 80.0)]},
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("well,day,depth\nI1,2025-03-01,3\n", "pressure or rate in its heading"),
        ("well,day,rate\nI1,2025-03-01,high\n", "line 2: rate is 'high'"),
    ],
)
def test_a_bad_wells_table_is_explained(tmp_path, text, cause):
    (path := tmp_path / "wells.csv").write_text(text)
    with pytest.raises(GroundtoneError, match=cause):
        read_wells(path)
