"""What the data support, and the estimates and likelihood limits of any quantity."""
