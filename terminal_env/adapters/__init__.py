"""What the Gymnasium and Stable-Baselines3 environments share."""
