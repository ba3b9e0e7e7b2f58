"""Checks of a model: against a larger one, against the lifetimes, and band by band."""
