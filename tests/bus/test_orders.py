from bus.orders import Orders, change_orders, read_orders, request_fault_clear


def test_orders_are_kept(site):
    assert read_orders(site).allow("S01")
    change_orders(site, lambda _: Orders(disabled_sources={"S01"}))
    for _ in range(2):
        request_fault_clear(site, "S02")
    orders = read_orders(site)
    assert (orders.allow("S01"), orders.allow("S02")) == (False, True)
    assert orders.fault_clears == {"S02": 2}


def test_unreadable_orders_are_a_pause_until_someone_resumes(site):
    site.store.mkdir(exist_ok=True)
    (site.store / "orders.json").write_text('{"paused": fal')
    assert read_orders(site) == Orders(paused=True, unreadable=True)
    change_orders(site, lambda orders: orders.model_copy(update={"paused": False}))
    assert read_orders(site) == Orders()
