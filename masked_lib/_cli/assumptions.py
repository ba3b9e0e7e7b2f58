"""What a fit may assume, as flags, and messages about it in terms of them."""

import argparse
import json
import re
from collections.abc import Callable
from typing import Any

from .._engine.model import PARAMETERS
from .shell import with_value

OPTIONS = "fixed_shape", "shape_prior", "masking_bias"

# In a message, a user's own text is in quotation marks, or is the quoted value of a flag.
_QUOTED = r"""(?<!\w)"[^"]*"|--[\w-]+[ =](?:'[^']*'|"'")+"""
_NAME = rf"model(?==)|{'|'.join(OPTIONS)}"
_TEXT = r'"(?:[^"\\]|\\.)*"'
_DICT = rf"\{{(?:{_TEXT}: (?:{_TEXT}|[\d.]+)(?:, )?)+\}}"  # As json.dumps writes it.
_VALUE = rf"""{_DICT}|\{{\.\.\.\}}|'[\w-]+'|"[\w-]+\""""
_KEYWORD = rf"\b(?P<name>{_NAME})\b=?(?P<value>{_VALUE})?"


def _range(text: str) -> tuple[float, float]:
    low, high = re.split("[:,]", text)
    return float(low), float(high)


def _by_component(value: Callable[[str], Any], example: str) -> Callable[[str], Any]:
    """A parser of one value for all components, or of ``name=value`` pairs."""

    def parse(text: str) -> Any:
        # A comma ends a pair only if a name follows it, so that a range may be written 0.5,4.
        items = re.split(r",(?=[^,=]*=)", text)
        pairs = [[part.strip() for part in item.rpartition("=")] for item in items]
        names = {name for name, _, _ in pairs}
        try:
            if "=" not in text:
                return value(text.strip())
            if len(names) == len(pairs) and "" not in names:
                return {name: value(given) for name, _, given in pairs}
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"write it as {example}, not {text!r}")

    return parse


def _bias(text: str) -> Any:
    example = "estimate, or seal=0.5,fan=2"
    bias = text if text == "estimate" else _by_component(float, example)(text)
    if isinstance(bias, float):  # Only ratios matter, so one value for all would assume nothing.
        raise argparse.ArgumentTypeError(f"write it as {example}, not {text!r}")
    return bias


def _model(text: str) -> str | dict[str, str]:
    if "=" not in text:
        return text
    pairs = (item.rpartition("=") for item in text.split(","))
    return {name.strip(): family.strip() for name, _, family in pairs}


def add_to(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("what the fit assumes")
    group.add_argument(
        "--model",
        type=_model,
        default="weibull",
        help=f"{', '.join(PARAMETERS)}, or one each as fan=weibull,pump=lognormal (weibull)",
    )
    for flag, metavar, value, meaning, example in [
        ("--fixed-shape", "SHAPE", float, "a known Weibull shape", "2, or bearing=2,seal=1"),
        ("--shape-prior", "LOW:HIGH", _range, "95%% range of a prior", "0.5:4, or seal=0.5:4"),
    ]:
        parse = _by_component(value, example)
        group.add_argument(flag, metavar=metavar, type=parse, help=f"{meaning}, as {example}")
    group.add_argument(
        "--masking-bias",
        metavar="BIAS",
        type=_bias,
        help="estimate (from tear-downs), or assumed values, as seal=0.5",
    )


def _as_flag(found: re.Match[str]) -> str:
    if not found["name"]:
        return found[0]
    flag, value = "--" + found["name"].replace("_", "-"), found["value"]
    if value is None:
        return flag
    if value == "{...}":
        return f"{flag} NAME=VALUE"
    if value.startswith("{"):
        pairs = [f"{name}={each}" for name, each in json.loads(value).items()]
        return with_value(flag, ",".join(pairs))
    return f"{flag} {value[1:-1]}"


def with_flags(message: str) -> str:
    """A message that names the keywords of ``fit``, with flags in their place."""
    return re.sub(f"{_QUOTED}|{_KEYWORD}", _as_flag, message)
