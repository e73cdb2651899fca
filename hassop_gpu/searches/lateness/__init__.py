"""The search for problems in which lateness has a price."""
