"""The flags for effects, and for the condition at which lives are wanted."""

import argparse
import re
from contextlib import suppress
from typing import Any

from .._engine.effects import GROUP, LAWS
from .._errors import require_choice
from .._inference.fit import Fit, analysis_of


def _pairs(text: str) -> list[tuple[str, str]]:
    """NAME=VALUE, perhaps several with commas between. A name may hold a comma too."""
    pair = r"([^=]+)=([^=]+?)(?:,(?=[^=]+=)|$)"
    if not re.fullmatch(f"(?:{pair})+", text):
        raise argparse.ArgumentTypeError(f"write it as COLUMN=VALUE, not {text!r}")
    return [(name.strip(), value.strip()) for name, value in re.findall(pair, text)]


def add_to(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("predictors")
    several: dict[str, Any] = {"type": _pairs, "action": "extend", "default": []}
    group.add_argument(
        "--effect",
        metavar="COLUMN=LAW",
        help=f"{', '.join(LAWS)} or {GROUP}; as load=power:bearing for one component (repeatable)",
        **several,
    )
    group.add_argument(
        "--at",
        metavar="COLUMN=VALUE",
        help="the condition at which to give lives, as celsius=40 (repeatable)",
        **several,
    )


def check(args: argparse.Namespace) -> None:
    columns = [column for column, _ in args.at]
    if len(set(columns)) < len(columns):
        raise ValueError("--at takes one value for each column. Run the command once for each.")
    if args.at and not args.effect:
        raise ValueError("--at needs --effect COLUMN=LAW.")
    if missing := [column for column, _ in args.effect if args.at and column not in columns]:
        raise ValueError(f'--at must also give a value for "{missing[0]}", which has an effect.')
    for column, law in args.effect:
        require_choice(f'The law for "{column}"', law.partition(":")[0], [*LAWS, GROUP])


def effects(args: argparse.Namespace, components: tuple[str, ...]) -> dict[str, dict[str, str]]:
    """The ``effects`` of ``fit``."""
    laws: dict[str, dict[str, str]] = {}
    for column, given in args.effect:
        law, _, component = given.partition(":")
        for name in [component] if component else components:
            if laws.setdefault(name, {}).setdefault(column, law) != law:
                raise ValueError(f'--effect gives "{column}" two laws for "{name}".')
    return laws


def at(fit: Fit, args: argparse.Namespace) -> Fit:
    """The fit at the condition of ``--at``, if there is one."""
    condition: dict[str, Any] = dict(args.at)
    covariates = analysis_of(fit).covariates
    for column, value in args.at:
        if column in covariates and covariates[column].dtype.kind in "iuf":
            with suppress(ValueError):  # ``Fit.at`` then says that it needs a number.
                condition[column] = float(value.replace(args.decimal or ".", "."))
    return fit.at(condition) if condition else fit
