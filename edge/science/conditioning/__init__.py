"""Making each day's shots comparable with the baseline's, before they are imaged."""
