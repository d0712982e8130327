"""From an instance and a schedule to what happens on random days."""
