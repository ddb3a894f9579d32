"""Operating a site from afar, over a link that is slow and that drops.

`server` runs at the site. Most of the rest runs on the operator's computer, and imports little,
to start fast.
"""
