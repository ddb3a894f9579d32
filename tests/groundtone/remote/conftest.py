import pytest

from benchmarks.builders.remote_sites import key_for, serving, with_remote
from groundtone import Client
from tests.support.web_receiver import receiving


@pytest.fixture
def site(site):
    return with_remote(site)


@pytest.fixture
def served(site):
    with serving(site):
        yield site


@pytest.fixture
def key(site):
    return key_for(site, "olga", "operator")


@pytest.fixture
def operator(served, key):
    with Client(key, timeout_s=30) as client:
        yield client


@pytest.fixture
def viewer(served):
    with Client(key_for(served, "vera", "viewer"), timeout_s=30) as client:
        yield client


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with receiving() as server:
        yield server
