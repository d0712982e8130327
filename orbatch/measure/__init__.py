"""What a schedule is judged by, and how sure a mean is."""
