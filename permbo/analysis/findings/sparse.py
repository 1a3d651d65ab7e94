"""Giving a term of its own to any feature that explains the results better than the Gaussian process does.

The process spreads an effect over the features that resemble its cause: if a wash straight after the antibody helps,
it also credits an early wash. A linear term for the cause takes the whole effect, and leaves none for its look-alikes.
A descriptor's tendency that the results bear out gets its term first, so that it is not retold component by component.
"""

import math
from typing import NamedTuple

import numpy as np

from permbo.analysis.findings.covariance import Covariances
from permbo.analysis.findings.features import Feature, Layout, Screen, indicators
from permbo.analysis.findings.regression import Regression, Replicates
from permbo.analysis.findings.shuffling import borne_out
from permbo.analysis.findings.tendencies import Tendency, score_columns
from permbo.models import StructuredGP
from permbo.models.runs import Runs
from permbo.orders import Floats
from permbo.space import Space

_MOST_TERMS = 6
_SHORTLIST = 40  # Of each kind of feature.
# The posterior odds that terms need. Mistaking noise for a cause does more harm than mistaking a spread effect for one.
_ODDS_AGAINST_NOISE = 20.0
_ODDS_AGAINST_THE_PROCESS = 1.5
_SURELY_NOT_NOISE = 10_000.0  # A Bayes factor.
_RUNS_TO_SPARE = 2  # Times m^2. With so many runs, the weights change too little to be worth a second fit.
_PATIENCE = 7.0  # The search ends once its log odds have fallen this far below the best so far.
_FEWEST_DEGREES_OF_FREEDOM = 5  # With fewer, no term is added and no effect is clear.


class SparseFit(NamedTuple):
    """A Gaussian process with linear terms for some tendencies and some features, often none."""

    tendencies: list[Tendency]
    terms: list[Feature]
    regression: Regression
    covariances: Covariances

    @property
    def is_informed(self) -> bool:
        """Whether there are results enough to judge any effect."""
        term_count = len(self.tendencies) + len(self.terms)
        return self.regression.degrees_of_freedom + term_count >= _FEWEST_DEGREES_OF_FREEDOM

    def model_matrix(self, layout: Layout) -> Floats:
        """(n, 1 + tendencies + terms) The constant and each term, for n orders."""
        scores = score_columns(self.tendencies, layout.orders)
        return np.column_stack([np.ones(len(layout)), scores, indicators(self.terms, layout)])


def _without_terms(runs: Runs, covariances: Covariances) -> SparseFit:
    replicates = Replicates(runs.scatter.sum() / covariances.noise_variance, np.maximum(runs.counts - 1, 0).sum())
    regression = Regression(runs.means, covariances.among_runs, covariances.noise(), replicates)
    return SparseFit([], [], regression, covariances)


def _with_tendencies(fit: SparseFit, space: Space, runs: Runs) -> SparseFit:
    """A fit that has no terms yet, with one for each tendency that the results bear out."""
    if not space.descriptors:
        return fit
    tendencies = borne_out(space, runs, fit.covariances.shifts())
    regression = fit.regression
    for tendency in tendencies:
        regression = regression.with_term(tendency.scores(runs.points.orders))

    # The search gathers its runs at the good end of a descriptor, and a straight line from there would be too sure.
    bends = []
    for bend in filter(None, map(Tendency.bend, tendencies)):
        scores = bend.scores(runs.points.orders)
        is_new = np.isfinite(regression.log_bayes_factors(scores[:, None])[0])
        if is_new and regression.degrees_of_freedom > _FEWEST_DEGREES_OF_FREEDOM:
            regression = regression.with_term(scores)
            bends.append(bend)
    return fit._replace(tendencies=tendencies + bends, regression=regression)


def _best_feature(fit: SparseFit, layout: Layout, screen: Screen, values: Floats) -> tuple[Feature | None, float]:
    """The feature to add next, and the log odds for it. Its prior odds are 1 to the number of features of its kind."""
    columns = fit.model_matrix(layout)
    residuals = values - columns @ np.linalg.lstsq(columns, values)[0]
    candidates = screen.shortlist(residuals, _SHORTLIST)
    if not candidates:
        return None, -math.inf
    log_odds = fit.regression.log_bayes_factors(indicators(candidates, layout).astype(float))
    log_odds -= np.log([len(screen.varying[candidate.kind]) for candidate in candidates])
    best = int(log_odds.round(6).argmax())  # Of those that tie but for rounding error, the plainest.
    return candidates[best], float(log_odds[best])


def _odds_needed(fit: SparseFit, first_column: Floats) -> float:
    """The odds by which terms must beat the process alone: high ones, unless the first is surely more than noise."""
    if fit.regression.log_bayes_factor_over_noise(first_column) > math.log(_SURELY_NOT_NOISE):
        return _ODDS_AGAINST_THE_PROCESS
    return _ODDS_AGAINST_NOISE


def _forward_selection(fit: SparseFit, layout: Layout, values: Floats) -> SparseFit:
    """The most probable fit on the greedy path. It looks ahead, since each of two causes can hide the other."""
    screen = Screen(layout)
    best_fit = fit
    lead = 0.0  # By how much the log odds of the latest fit exceed those that it needs to replace the best.
    while len(fit.terms) < _MOST_TERMS and fit.regression.degrees_of_freedom >= _FEWEST_DEGREES_OF_FREEDOM:
        feature, log_odds = _best_feature(fit, layout, screen, values)
        if feature is None:
            break
        column = feature.holds(layout).astype(float)
        lead += log_odds
        if not fit.terms:
            lead -= math.log(_odds_needed(fit, column))
        if lead < -_PATIENCE:
            break

        fit = fit._replace(terms=[*fit.terms, feature], regression=fit.regression.with_term(column))
        if lead > 0:
            best_fit = fit
            lead = -math.log(_ODDS_AGAINST_THE_PROCESS)
    return best_fit


def sparse_fit(gp: StructuredGP, space: Space) -> SparseFit:
    """A fitted process, with terms for the tendencies and the features that its results ask for."""
    # Weights on the components are fitted to these same results, and would imitate any term. So terms compete with
    # the process without its weights, which come back if no term wins.
    unweighted = _without_terms(gp.runs, Covariances(gp, weighted=False))
    fit = _with_tendencies(unweighted, space, gp.runs)
    fit = _forward_selection(fit, Layout(space, gp.runs.points.orders), gp.runs.means)
    has_runs_to_spare = len(gp.runs.means) > _RUNS_TO_SPARE * space.m**2
    if fit.tendencies or fit.terms or gp.terms.weights is None or has_runs_to_spare:
        return fit
    return _without_terms(gp.runs, Covariances(gp, weighted=True))
