"""The compiled simulator. It knows nothing of Gymnasium, and none of it is public."""
