"""`study`: sections 5 and 6 of the paper, run again, with `auto` beside the paper's methods."""
