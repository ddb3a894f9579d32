"""What is installed and what it plays: site file, geometry, tone plan, clock, file formats."""
