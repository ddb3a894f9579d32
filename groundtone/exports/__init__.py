"""Products as files for other programs. The format follows the file's ending."""

# Each product is the module of that name here, whose WRITERS are keyed by ending.
PRODUCTS = ("attributes", "shots", "passive", "cube", "impedance", "volume", "events", "report")
