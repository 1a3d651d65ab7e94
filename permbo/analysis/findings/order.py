"""Choosing the statements on the order: those that are clear, and that no better statement explains.

If only "A before B" matters, runs with A before C are better too, since A is early in them. So each feature is judged
twice: on its own, which gives its size, and in a regression of the response surface on the features chosen with it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from permbo.analysis.findings.claims import CLEAR, Claim
from permbo.analysis.findings.features import BEFORE, KINDS, PRESENT, STEP, Feature, Layout, Screen, indicators
from permbo.analysis.findings.surface import Contrasts, Surface
from permbo.analysis.findings.tendencies import score_columns
from permbo.models.runs import Runs
from permbo.orders import Floats, Mask
from permbo.space import Space

# Of many features, one is clear by chance. So those without a term are stated only if one of them is this clear.
_BEYOND_CHANCE = 2.8
_CLEAR_BESIDE_OTHERS = 1.5
_LEAST_OWN_SHARE = 0.4  # Of a feature's effect, which must remain beside the other features.
# Where no feature has a term, the pairs with the largest effects come first, and yield only to a full explanation.
_LEADING_PAIRS = 4
_LEAST_OWN_SHARE_IF_LEADING = 0.05

_FEWEST_MEASUREMENTS = 2  # With a feature, and without it.
_SHORTLIST = 60  # Of each kind.
_MOST_CHOSEN = 6
_COLLINEAR = 1e-9

# What a feature explains is weighted by this, so that of two that explain about as much, the plainer is chosen.
_PREFERENCES = dict.fromkeys(KINDS, 0.7) | {PRESENT: 1.0, BEFORE: 1.0, STEP: 0.4}


def _sides(features: list[Feature], layout: Layout) -> tuple[Mask, Mask]:
    """(n, features) Which orders have each feature, and which have its components but not the feature."""
    holds = indicators(features, layout)
    applies = np.array([feature.applies(layout) for feature in features]).T
    return holds, applies & ~holds


def _was_tested(features: list[Feature], space: Space, runs: Runs) -> Mask:
    """Which features were measured both ways. An effect of any other rests on the model alone."""
    holds, fails = _sides(features, Layout(space, runs.points.orders))
    return np.minimum(runs.counts @ holds, runs.counts @ fails) >= _FEWEST_MEASUREMENTS


def _orthonormal_basis(columns: Floats) -> Floats:
    """A basis of the columns' span, as `scipy.linalg.orth` gives, which takes a quarter second to import."""
    vectors, singular_values, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, singular_values > _COLLINEAR * singular_values[0]]


def _joint_effects(surface: Surface, columns: Floats) -> Contrasts:
    """The coefficients of k columns, (q, k), in a least-squares regression of the surface on them all."""
    centred = columns - columns.mean(axis=0)
    drawn = centred[: surface.errors.shape[1]]
    drawn = drawn - drawn.mean(axis=0)
    inverse = np.linalg.pinv(centred.T @ centred)
    means = inverse @ (surface.deviations @ centred)
    errors = surface.errors @ drawn @ np.linalg.pinv(drawn.T @ drawn)
    variances = (errors**2).mean(axis=0)
    if not surface.is_complete:
        variances += inverse.diagonal() * (surface.deviations - centred @ means).var()
    return Contrasts(means, np.sqrt(variances))


@dataclass
class _Selection:
    """A stepwise selection among k features, each of which is clear on its own.

    Attributes:
        surface: The posterior that the features are to explain.
        features: The candidates.
        columns: (q, k) Their indicators at the reference runs.
        effects: (k,) The effect of each on its own.
    """

    surface: Surface
    features: list[Feature]
    columns: Floats
    effects: Floats

    def choose(self) -> list[int]:
        """The indices of the chosen: features with a term, then the leading pairs, then whatever explains most."""
        terms = [self.features.index(term) for term in self.surface.terms if term in self.features]
        leading = []
        if not self.surface.terms and not self.surface.tendencies:
            leading = self._leading_pairs()

        chosen: list[int] = []
        for index in terms + leading:
            chosen = self._extended(chosen, index, leading)

        is_open = np.ones(len(self.features), dtype=bool)
        preferences = np.array([_PREFERENCES[feature.kind] for feature in self.features])
        while len(chosen) < _MOST_CHOSEN:
            scores = is_open * preferences * self._explained_beside(chosen)
            if not scores.any():
                break
            best = int(scores.argmax())
            is_open[best] = False
            chosen = self._extended(chosen, best, leading)
        return chosen

    def _leading_pairs(self) -> list[int]:
        by_pair: dict[frozenset[int], int] = {}
        for index in np.argsort(-np.abs(self.effects), kind="stable").tolist():
            kind, a, b = self.features[index]
            if kind is BEFORE:
                by_pair.setdefault(frozenset({a, b}), index)
        return list(by_pair.values())[:_LEADING_PAIRS]

    @cached_property
    def _tendency_scores(self) -> Floats:
        return score_columns(self.surface.tendencies, self.surface.points.orders)

    def _with_terms(self, chosen: list[int]) -> Floats:
        """The columns of the chosen, and then of any other terms, which explain their look-alikes even if unstated."""
        features = [self.features[index] for index in chosen]
        other_terms = [term for term in self.surface.terms if term not in features]
        return np.hstack([self.columns[:, chosen], indicators(other_terms, self.surface.layout), self._tendency_scores])

    def _explained_beside(self, chosen: list[int]) -> Floats:
        """(k,) The sum of squares that each feature would add to the chosen, or 0 if they explain its effect."""
        q = len(self.columns)
        basis = _orthonormal_basis(np.column_stack([np.ones(q), self._with_terms(chosen)]))
        own_parts = self.columns - basis @ (basis.T @ self.columns)
        own_norms = np.einsum("ij,ij->j", own_parts, own_parts)
        own_norms[own_norms < _COLLINEAR * q] = 0
        own_effects = self.surface.deviations @ own_parts / np.where(own_norms > 0, own_norms, np.inf)
        return np.where(own_effects / self.effects >= _LEAST_OWN_SHARE, own_effects**2 * own_norms, 0)

    def _extended(self, chosen: list[int], index: int, leading: list[int]) -> list[int]:
        """The chosen with one more feature, if it stands beside them, and without those that it explains away."""
        extended = [*chosen, index]
        joint = _joint_effects(self.surface, self._with_terms(extended))
        own_shares = joint.mean[: len(extended)] / self.effects[extended]
        stands = (own_shares >= _LEAST_OWN_SHARE) & (joint.z[: len(extended)] >= _CLEAR_BESIDE_OTHERS)
        stands |= np.isin(extended, leading) & (own_shares >= _LEAST_OWN_SHARE_IF_LEADING)
        if not stands[-1]:
            return chosen
        return list(np.compress(stands, extended).tolist())


def _claim(feature: Feature, space: Space, effect: float, sd: float, sign: float) -> Claim:
    """The claim to have a feature or to avoid it, whichever moves the result up (`sign` 1) or down (-1)."""
    gain = sign * effect
    subjects = feature.kind.subjects(space.labels, feature.a, feature.b)
    if gain > 0:
        return Claim(feature.kind.name, subjects, gain, sd, sign)
    if feature.kind is BEFORE:
        return Claim(BEFORE.name, subjects[::-1], -gain, sd, sign)
    return Claim(feature.kind.opposite, subjects, -gain, sd, sign)


def order_claims(surface: Surface, space: Space, runs: Runs, better: float, target: float | None) -> list[Claim]:
    """The claims on the order, in the sequence in which they were chosen.

    Args:
        surface: The posterior at the allowed runs. A feature that a rule fixes does not vary among them.
        space: The present plan.
        runs: The measured runs.
        better: 1 if larger results are better, and -1 if smaller ones are.
        target: The value to be near, if there is one. It decides for each feature which way is better.
    """
    shortlist = Screen(surface.layout).shortlist(surface.deviations, _SHORTLIST)
    features = list(dict.fromkeys(shortlist + surface.terms))
    if not features:
        return []
    holds, fails = _sides(features, surface.layout)
    contrasts = surface.contrasts(holds, fails)
    clear = np.flatnonzero((contrasts.z >= CLEAR) & _was_tested(features, space, runs))
    candidates = [features[index] for index in clear]
    selection = _Selection(surface, candidates, holds[:, clear].astype(float), contrasts.mean[clear])
    chosen = clear[selection.choose()]

    has_a_term = np.array([features[index] in surface.terms for index in chosen], dtype=bool)
    if not (contrasts.z[chosen[~has_a_term]] >= _BEYOND_CHANCE).any():
        chosen = chosen[has_a_term]

    claims: dict[object, Claim] = {}  # In sequences, the features (a, b) and (b, a) can come to one claim.
    for index in chosen:
        effect = float(contrasts.mean[index])
        sign = better
        if target is not None:
            is_better_to_have = surface.is_nearer(target, holds[:, index], fails[:, index])
            sign = 1.0 if is_better_to_have == (effect > 0) else -1.0
        claim = _claim(features[index], space, effect, float(contrasts.sd[index]), sign)
        claims[claim.kind, claim.subjects] = claim
    return list(claims.values())
