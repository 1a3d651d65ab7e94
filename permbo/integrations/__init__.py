"""Bridges to other programs: any command, and Optuna."""
