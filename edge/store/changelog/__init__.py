"""Every row of the index in a plain file, from which the index can be made again.

The file is a snapshot followed by later changes. It knows no table by name, so a new table or fact
needs no code here.
"""
