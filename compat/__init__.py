"""Released names that the manual no longer teaches, as thin layers over what took their place."""
