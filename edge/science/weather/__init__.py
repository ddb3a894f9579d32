"""Time-lapse wave separation: what the baseline would have recorded in today's weather."""
