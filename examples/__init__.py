"""The example plant, packaged so that `--demo` finds it."""
