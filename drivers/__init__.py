"""One instrument protocol a file, behind the small interfaces in `interfaces`."""
