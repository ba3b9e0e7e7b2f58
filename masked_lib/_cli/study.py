"""``masked-lib study``: run the book's simulation studies."""

import argparse
import os
from typing import Any

from .. import studies
from ..studies._design import run_keeping
from ..studies._execute import Stopped
from ..studies._store import Checkpoint

_APART = "original-"  # The studies of the original method are slow, so they run only when named.


def add_to(commands: Any) -> None:
    study = commands.add_parser("study", help="run a simulation study", allow_abbrev=False)
    study.set_defaults(command=run)
    names = [*studies.names(), "all"]
    listed = f"{', '.join(names)} (all but {_APART}*)"
    study.add_argument("name", metavar="NAME", choices=names, help=listed)
    study.add_argument("--out", metavar="DIR", default="results", help="output folder (results)")
    study.add_argument("--replicates", type=int, help="samples at each point (the book's)")
    study.add_argument("--resamples", type=int, help="bootstrap resamples (the book's)")
    study.add_argument("--seed", type=int, help="(the book's)")
    where = study.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="local cores to use (all)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(args: argparse.Namespace) -> None:
    options = {"replicates": args.replicates, "n_resamples": args.resamples, "seed": args.seed}
    changes = {name: value for name, value in options.items() if value is not None}
    usual = [name for name in studies.names() if not name.startswith(_APART)]
    names = usual if args.name == "all" else [args.name]
    checkpoints = {name: Checkpoint(args.out, name) for name in names}
    for name, checkpoint in checkpoints.items():
        study = studies.get(name).replace(**changes)
        try:
            run_keeping(study, checkpoint, args.workers, args.scheduler)
        except Stopped as stop:
            kept = f"Finished blocks are kept in {args.out}."
            raise OSError(f"{stop.reason} {kept} Run the same command again to resume.") from None
        print(f"Wrote {os.path.join(args.out, name)}.csv", flush=True)
    # Only now, so that an interrupted "all" does not repeat the studies that it had finished.
    for checkpoint in checkpoints.values():
        checkpoint.remove()
