"""Writing files atomically, and reading the versioned formats that this package stores."""
