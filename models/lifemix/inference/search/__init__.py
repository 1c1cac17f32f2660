"""What every search for a maximum shares: Newton's method, initial values and curvature."""
