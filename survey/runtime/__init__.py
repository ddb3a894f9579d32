"""What every process needs of its machine: files, locks, metrics, threads and the kernel cache."""
