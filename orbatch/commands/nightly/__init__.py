"""`nightly`: the command that cron runs, from a folder of lists to the day's issued files."""
