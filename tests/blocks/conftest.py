import pytest


@pytest.fixture(params=["fast", "stock"])
def gateway(request, monkeypatch):
    """Run a test with the runtime's workarounds, and again without them."""
    monkeypatch.setenv("ICPM_STOCK_GATEWAY", str(int(request.param == "stock")))
    return request.param


@pytest.fixture
def fast_gateway(monkeypatch):
    """For a test of what only the workarounds give."""
    monkeypatch.delenv("ICPM_STOCK_GATEWAY", raising=False)
