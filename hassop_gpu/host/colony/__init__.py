"""One run: the loop, its limits, and the presets' colonies and schedules."""
