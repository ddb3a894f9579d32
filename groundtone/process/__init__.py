"""Running as a service: supervisor, watchdog, logs and metrics."""
