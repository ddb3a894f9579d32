from bus.orders import Orders, change_orders, read_orders, request_fault_clear


def test_orders_are_kept(site):
    assert read_orders(site).allow("S01")
    change_orders(site, lambda _: Orders(disabled_sources={"S01"}))
    for _ in range(2):
        request_fault_clear(site, "S02")
    orders = read_orders(site)
    assert (orders.allow("S01"), orders.allow("S02")) == (False, True)
    assert orders.fault_clears == {"S02": 2}


def resumed(site):
    return change_orders(site, lambda orders: orders.model_copy(update={"paused": False}))


def test_unreadable_orders_are_a_pause_until_someone_resumes_on_their_copy(site):
    given = change_orders(site, lambda _: Orders(disabled_sources={"S01"}, level_v=300))
    (site.store / "orders.json").write_text('{"paused": fal')
    assert read_orders(site) == Orders(paused=True, unreadable=True)
    assert resumed(site) == read_orders(site) == given


def test_orders_that_are_lost_with_their_copy_disable_every_source(site):
    site.store.mkdir(exist_ok=True)
    (site.store / "orders.json").write_text('{"paused": fal')
    assert resumed(site) == Orders(disabled_sources=site.sources.ids)
