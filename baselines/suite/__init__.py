"""The suite: frozen instances with their best known schedules. docs/suite.md has the protocol."""
