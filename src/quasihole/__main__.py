"""`python -m quasihole`."""

from quasihole.cli.main import main

raise SystemExit(main())
