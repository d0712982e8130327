"""`backtest`: past days, replayed under the booked schedule and under ours."""
