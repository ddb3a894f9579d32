"""`groundtone backup` and `restore`: the whole site folder in one file."""
