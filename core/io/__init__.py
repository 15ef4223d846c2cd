"""Reading and writing files: text, tables, patterns, spikes and run folders."""
