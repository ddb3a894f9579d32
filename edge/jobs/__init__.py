"""The work on a store, one file a job. `scheduler` runs them in order."""
