"""Playing policies that are not ours: users' code, torch modules and Stable-Baselines3's models.

1. Describe: `description` says what an object reads, its settings, and how it is called (`calling`).
2. Act: `acting` ties a description to an environment, as a function from an observation to an action.
3. Play: `playing` has the loop over whole episodes. The dispatcher asks for one action at a time.
"""
