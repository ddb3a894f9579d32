"""Readers and writers of the files that come from, or go to, other people."""
