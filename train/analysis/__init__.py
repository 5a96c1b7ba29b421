"""The analyst's study: drafting a scenario from an export, fitting it to its history, and assessing it."""
