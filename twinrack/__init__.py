"""An open controller for a rack of hot-pluggable I/O cards."""
