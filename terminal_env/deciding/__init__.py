"""What compiled policies build on: forecasts, route features and whole episodes."""
