"""`assess`: what better dispatching would bring one terminal, as a page for its managers."""
