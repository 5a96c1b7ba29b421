"""`plan`: a search over the coming jobs and all trucks, guided by the agent's network."""
