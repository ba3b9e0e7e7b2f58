"""The failures to come among the units still running, and the parts that they will use."""
