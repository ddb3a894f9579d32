"""Taking in raw records and ready-made shots, each whole or not at all."""
