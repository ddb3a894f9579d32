"""From records to products. Data flows intake, separation, shots, deghost, imaging, attributes."""
