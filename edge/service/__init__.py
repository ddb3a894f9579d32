"""The parts of the edge that only a running site needs: time, intake, work and housekeeping."""
