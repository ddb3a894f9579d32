"""Operating a site from afar, over a link that is slow and that drops.

`server` runs at the site. The rest runs at the operator's desk, and imports little, to start fast.
"""
