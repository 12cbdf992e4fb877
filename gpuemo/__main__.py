from gpuemo.cli import command

raise SystemExit(command())
