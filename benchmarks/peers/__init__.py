"""What permbo is compared with: other optimizers in `methods`, and results from papers in `published`."""
