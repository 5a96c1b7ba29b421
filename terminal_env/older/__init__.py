"""What `YardTruckDispatchTables` replaced. It is kept for the programs and models that use it.

New code does not import this folder. pyproject.toml lists the few modules that may.
"""
