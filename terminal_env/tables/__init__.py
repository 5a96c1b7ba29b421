"""The tables of `YardTruckDispatchTables-v0`, and the compiled batch that writes them."""
