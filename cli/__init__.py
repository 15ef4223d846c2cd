"""The `dendmem` command."""
