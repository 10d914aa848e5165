"""What the log shows: curves, findings, asset risk, forecasts and the backtest."""
