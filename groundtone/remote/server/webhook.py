"""Posting each alarm to a webhook, as it is raised and as it clears: in order, at least once."""

import base64
import html
import http.client
import json
import logging
import sqlite3
import threading
import urllib.error
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import unquote, urlsplit

from pydantic import BaseModel, ValidationError

from edge.api import Store, newest_alarm_id
from groundtone.remote.answers import Alarm
from groundtone.remote.server.access import remote_folder
from groundtone.remote.server.alarms import alarms_after
from survey.errors import GroundtoneError
from survey.runtime import metrics
from survey.runtime.files import replacing
from survey.site import Site

log = logging.getLogger(__name__)

_POLL_S, _LONGEST_RETRY_S = 1.0, 300.0
_TIMEOUT_S = 15.0
# The receiver will never take this one notice, which must not hold up the later ones.
_UNACCEPTABLE = (400, 413, 422)


class Delivery(BaseModel):
    """The last alarm that was announced, those whose clearing is still to be, and what is amiss.

    Alarms up to `history` came before the webhook did, and are announced only if still open.
    """

    history: int = 0
    last: int = 0
    active: set[int] = set()
    trouble: str | None = None


@contextmanager
def announcing(site: Site) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=_keep_announcing, args=(site, stop), daemon=True)
    if site.settings.remote.webhook:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        if thread.is_alive():
            thread.join(_TIMEOUT_S)


def delivery_trouble(site: Site) -> str | None:
    delivery = _read_delivery(site) if site.settings.remote.webhook else None
    return delivery.trouble if delivery else None


def announce_due(site: Site, stop: threading.Event) -> bool:
    """Post the notices that are due, and return whether all have gone."""
    with Store(site) as store:
        delivery, newest = _read_delivery(site), newest_alarm_id(store)
        # A store that was restored from a copy will use some numbers again.
        if delivery is None or delivery.last > newest:
            _save(site, delivery := Delivery(history=newest))
        recent = alarms_after(store, min(delivery.active, default=delivery.last + 1) - 1)
    for alarm in recent:
        settled = alarm["id"] <= delivery.history and alarm["cleared"] and alarm["acknowledged"]
        if alarm["id"] > delivery.last and not settled:
            if stop.is_set() or not _deliver(site, delivery, "raised", alarm):
                return False
            delivery.last = alarm["id"]
            delivery.active.add(alarm["id"])
            _save(site, delivery)
        if alarm["cleared"] and alarm["id"] in delivery.active:
            if stop.is_set() or not _deliver(site, delivery, "cleared", alarm):
                return False
            delivery.active.remove(alarm["id"])
            _save(site, delivery)
    return True


def _keep_announcing(site: Site, stop: threading.Event) -> None:
    wait_s = 0.0
    with metrics.heartbeat("webhook", 12 * _LONGEST_RETRY_S) as beat:
        while not stop.wait(wait_s):
            beat()
            try:
                done = announce_due(site, stop)
            except (GroundtoneError, OSError, sqlite3.Error) as error:
                log.error("alarms cannot be announced: %s", error)
                done = False
            wait_s = _POLL_S if done else min(max(2 * wait_s, _POLL_S), _LONGEST_RETRY_S)


def _deliver(site: Site, delivery: Delivery, change: str, alarm: Alarm) -> bool:
    name, state = site.settings.name, alarm["severity"] if change == "raised" else change
    # Chat services read `text` as markup.
    text = html.escape(f"{name}, {state}: {alarm['subject']}: {alarm['text']}", quote=False)
    notice = {"id": f"{alarm['id']}-{change}", "site": name, "change": change, "text": text}
    try:
        _post(site.settings.remote.webhook or "", json.dumps(notice | {"alarm": alarm}).encode())
    except urllib.error.HTTPError as refusal:
        refusal.close()
        trouble, final = f"it answered {refusal.code}", refusal.code in _UNACCEPTABLE
    except (OSError, http.client.HTTPException) as error:
        trouble, final = str(getattr(error, "reason", error)), False
    else:
        delivery.trouble = None
        return True
    # The address is never logged: it is often a secret, and viewers can read the log.
    log.warning("the webhook did not take alarm %d: %s", alarm["id"], trouble)
    metrics.count("webhook_failures")
    delivery.trouble = trouble
    _save(site, delivery)
    return final


def _post(url: str, body: bytes) -> None:
    """POST a notice. Redirects are not followed, as they would turn it into an empty GET."""
    parts, headers = urlsplit(url), {"Content-Type": "application/json", "User-Agent": "Groundtone"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote(login).encode()).decode()}"
    request = urllib.request.Request(parts._replace(netloc=host).geturl(), body, headers)
    urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S).close()


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _read_delivery(site: Site) -> Delivery | None:
    try:
        return Delivery.model_validate_json(_path(site).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def _save(site: Site, delivery: Delivery) -> None:
    with replacing(_path(site)) as scratch:
        scratch.write_text(delivery.model_dump_json())


def _path(site: Site) -> Path:
    return remote_folder(site) / "webhook.json"
