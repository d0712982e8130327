"""First schedules, made without a search."""
