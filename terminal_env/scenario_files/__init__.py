"""From a scenario's TOML file and the tables that it names to a `Scenario`."""
