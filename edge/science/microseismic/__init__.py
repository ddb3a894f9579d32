"""Finding, locating and cataloguing events in the passive part of the recording."""
