"""A great many alarms."""

from edge.store.store import Store


def flood(site, number):
    """Events above the reservoir, in the rows that every release has written for them."""
    insert = """INSERT INTO alarms (code, subject, severity, text, raised_ns, cleared_ns)
                VALUES ('overburden_event', ?, 'critical', 'at 150 m', 1, 1)"""
    with Store(site) as store, store.transaction():
        store.db.executemany(insert, ((f"event {n}",) for n in range(number)))
