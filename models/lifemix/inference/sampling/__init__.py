"""What the samplers share: finding modes, weighing them, relabelling, and running on."""
