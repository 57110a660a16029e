"""Speed, CPU, memory and disk writes of the real stack, beside its peers."""
