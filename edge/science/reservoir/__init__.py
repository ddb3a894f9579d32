"""From images to what reservoir engineers think in: velocity, impedance, volume and rock."""
