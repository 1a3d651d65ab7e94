"""The statements on descriptors: the tendencies that the results bear out, and whose effect is clear."""

from permbo.analysis.findings.claims import CLEAR, Claim
from permbo.analysis.findings.surface import Surface


def descriptor_claims(surface: Surface, better: float, target: float | None) -> list[Claim]:
    """The claims on descriptors. Each compares the half of the allowed runs that follow it most with the other half.

    Args:
        surface: The posterior at the allowed runs, with a term for each tendency.
        better: 1 if larger results are better, and -1 if smaller ones are.
        target: The value to be near, if there is one. It decides for each tendency which way is better.
    """
    claims = []
    for tendency in surface.tendencies:
        if tendency.is_a_bend:
            continue
        above, below = tendency.halves(surface.points.orders)
        contrast = surface.contrasts(above[:, None], below[:, None])
        if contrast.z[0] < CLEAR:
            continue
        effect = float(contrast.mean[0])
        is_better_high = better * effect > 0
        if target is not None:
            is_better_high = surface.is_nearer(target, above, below)
        sign = 1.0 if is_better_high == (effect > 0) else -1.0
        kind = tendency.name(is_better_high=is_better_high)
        claims.append(Claim(kind, tendency.subjects, abs(effect), float(contrast.sd[0]), sign))
    return claims
