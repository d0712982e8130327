"""The evening routine: a call list, a page for the morning huddle, and the command that cron runs."""
