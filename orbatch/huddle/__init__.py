"""The page for the morning huddle."""
