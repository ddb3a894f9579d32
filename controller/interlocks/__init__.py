"""The rules that stop the sources, the evidence for each, and their states."""
