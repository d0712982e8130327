"""A day under way: its facts, the forecast of its rest, and who should come later."""
