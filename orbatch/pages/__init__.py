"""Self-contained HTML pages with charts, for the study, the backtest and the report of a day."""
