"""Functions of arrays, with no store, site or settings. Start reading at `flow`."""
