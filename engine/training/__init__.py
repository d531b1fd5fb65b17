"""Training loops, schedules, recipes and background jobs."""
