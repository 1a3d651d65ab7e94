"""The paper's method: an FSA-KD foldover design, a Mallows kernel, and expected improvement over a random pool."""

import permbo
from permbo import designs, problems

print("k_min of 16 runs:", designs.criteria(designs.fsa_kd(8, 16)).k_min)

problem = problems.JobScheduling.generate(8)
study = permbo.minimize(problem, problem.m, budget=26, strategy="paper")
print(f"best {study.best.value:.1f}; optimum {problem.optimum:.1f}; a random order {problem.random_mean:.1f}")
