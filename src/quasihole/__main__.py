"""`python -m quasihole`."""

from quasihole.cli.main import run_process

raise SystemExit(run_process())
