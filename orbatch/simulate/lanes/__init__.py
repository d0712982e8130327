"""The lane kernel: many days side by side in vector registers. docs/kernel.md explains the method."""
