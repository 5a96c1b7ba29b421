"""The route features for quotas. They are part of the released observation, and do not change."""
