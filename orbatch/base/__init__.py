"""What every other part needs: errors, clock times and limits."""
