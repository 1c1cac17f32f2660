"""What the samplers share: the search for modes, relabelling, resampling, and retries."""
