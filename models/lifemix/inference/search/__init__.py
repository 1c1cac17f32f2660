"""What every search for a maximum shares: the climb, the curvature, numbering and spikes."""
