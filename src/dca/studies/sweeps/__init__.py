"""Many runs as one table. The public names are `dca.sweep`, `dca.Sweep` and `dca.Run`."""
