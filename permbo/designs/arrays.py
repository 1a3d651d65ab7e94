"""Component orthogonal arrays (Yang, Sun and Xu 2021)."""

import itertools
import math

import numpy as np

from permbo.designs.chains import check_effort
from permbo.designs.measures import check_size, d_efficiency
from permbo.errors import PermboError, component_count
from permbo.orders import Ints, generator


def prime_power(m: int) -> tuple[int, int] | None:
    prime = next(k for k in range(2, m + 1) if m % k == 0)
    power = round(math.log(m, prime))
    return (prime, power) if prime**power == m else None


def _field(prime: int, power: int) -> tuple[Ints, Ints]:
    """The tables of sums and products. An element is a polynomial, whose coefficients are its number's digits."""
    weights = prime ** np.arange(power)
    digits = np.arange(prime**power)[:, None] // weights % prime
    for remainder in digits:  # What x^power is reduced to. Only an irreducible choice leaves no divisor of zero.
        shifted, products = digits, np.zeros((len(digits), *digits.shape), dtype=np.int64)
        for k in range(power):
            products += digits[:, k, None, None] * shifted
            shifted = np.pad(shifted[:, :-1], ((0, 0), (1, 0))) + shifted[:, -1:] * remainder
        if (table := products % prime @ weights)[1:, 1:].all():
            break
    return (digits[:, None] + digits) % prime @ weights, table


def component_orthogonal_array(m: int, seed: int = 0, *, effort: float = 1.0) -> Ints:
    """m(m-1) orders in which every two steps hold each ordered pair of components once. m must be a prime power.

    Any order of the columns gives such an array, so they are put in the one of highest PWO efficiency that is found.

    >>> component_orthogonal_array(4).shape
    (12, 4)
    """
    if not (factors := prime_power(m := component_count(m))):
        raise PermboError(
            f"A component orthogonal array needs a prime power such as 4, 5, 7, 8 or 9 components, not {m}. "
            "Use a D-optimal design for the component-position model."
        )
    n, rng = check_size(m, m * (m - 1))[1], generator(seed)
    sums, products = _field(*factors)
    array = sums[products[1:, None, :], np.arange(m)[:, None]].reshape(n, m)
    tries = int(check_effort(effort) * min(5040, 8e10 / n**3))
    if math.factorial(m - 2) <= tries:  # An affine map moves any two columns to the front, and keeps the rows.
        return max((array[:, [0, 1, *rest]] for rest in itertools.permutations(range(2, m))), key=d_efficiency)
    best = current = array[:, rng.permutation(m)]
    highest = value = d_efficiency(best)
    for left in np.linspace(1, 0, tries):
        trial, pair = current.copy(), rng.choice(m, 2, replace=False)
        trial[:, pair] = trial[:, pair[::-1]]
        if (found := d_efficiency(trial)) >= value - 0.1 / m * left * rng.exponential():
            current, value = trial, found
        if found > highest:
            best, highest = trial, found
    return best
