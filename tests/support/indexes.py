"""What an index holds, and the ways in which it is lost."""

import random

from edge.store.store import Store


def rows_of(site):
    """Every row of every table, and the last ids that were given out."""
    with Store(site) as store:
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'changes'"
        names = [name for (name,) in store.db.execute(query)]
        rows = {name: store.db.execute(f"SELECT * FROM {name}").fetchall() for name in names}
    return rows | {"sqlite_sequence": sorted(rows["sqlite_sequence"])}


def delete_index(site):
    for path in site.store.glob("index*"):
        path.unlink()


def overwrite_pages(site, first, count):
    with (site.store / "index.sqlite").open("r+b") as file:
        file.seek(4096 * first)
        file.write(random.Random(first).randbytes(4096 * count))
