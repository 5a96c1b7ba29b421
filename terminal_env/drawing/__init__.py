"""Pictures of episodes and schedules. Importing its modules loads Pillow or matplotlib."""
