"""`auto`: simulated annealing over arrival times. Start reading at `search.py`; docs/methods.md explains the design."""
