"""Playing policies that are not ours: users' code and Stable-Baselines3's models."""
