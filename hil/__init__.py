"""Hardware-in-the-loop scenarios, against the simulator or a real bench."""
