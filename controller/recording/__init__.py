"""Copying the digitisers' records, and the controller's reports, into the spool."""
