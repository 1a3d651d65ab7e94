"""Scripts that measure permbo. Run each as `python -m benchmarks.NAME`."""
