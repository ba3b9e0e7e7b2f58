"""Advice that can be pasted into a shell."""

import re
import shlex


def with_value(flag: str, value: str) -> str:
    """A flag and its value, quoted so that the command receives exactly that value."""
    # Double quotes work on Windows too, but a POSIX shell still acts on these inside them.
    typed = shlex.quote(value) if re.search(r'["$`\\!]', value) else f'"{value}"'
    return f"{flag}={typed}" if value.startswith("-") else f"{flag} {typed}"
