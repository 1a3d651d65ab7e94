"""Scripts that measure permbo. Run each as `python -m benchmarks.NAME`.

They draw on `harness`, on the problems in `instances`, and on the other optimizers in `peers`.
"""
