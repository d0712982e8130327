"""`auto`: simulated annealing on fresh days in every round. docs/methods.md explains the design."""
