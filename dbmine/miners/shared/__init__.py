"""The tools that every family of miners uses."""
