"""The paper's model: a BoTorch `SingleTaskGP` on a GPyTorch kernel."""

import copy
import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from botorch.exceptions import InputDataWarning, ModelFittingError, OptimizationWarning
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from gpytorch.constraints import GreaterThan
from gpytorch.kernels import Kernel, MaternKernel, ProductKernel, ScaleKernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.mlls import ExactMarginalLogLikelihood
from gpytorch.priors import LogNormalPrior
from linear_operator.utils.errors import NanError, NotPSDError
from linear_operator.utils.warnings import NumericalWarning

from permbo.errors import FitError
from permbo.kernels import MallowsKernel, log_scale
from permbo.models.base import standardize
from permbo.orders import Floats
from permbo.space import Points, Space

_CHUNK = 1024


def _inputs(space: Space, points: Points) -> torch.Tensor:
    return torch.as_tensor(np.hstack([points.orders, *space.features(points.settings)]), dtype=torch.float64)


def _covariance(kernel: Kernel | None, m: int, columns: int) -> Kernel:
    """A scaled copy of the kernel on orders, times a Matern kernel on any factors."""
    base = MallowsKernel() if kernel is None else copy.deepcopy(kernel)
    if columns > m:
        if base.active_dims is None:
            base.active_dims = torch.arange(m)
        prior = LogNormalPrior(0.0, 1.0)
        factors = MaternKernel(ard_num_dims=columns - m, active_dims=range(m, columns), lengthscale_prior=prior)
        base = ProductKernel(base, factors)  # `*` would flatten a product, and so lose its active_dims.
    if isinstance(base, ScaleKernel):
        return base
    # Without a prior, a nearly linear response sends the scale to infinity and theta to 0, and the fit crawls.
    return ScaleKernel(base, outputscale_prior=LogNormalPrior(2.0, 1.5), outputscale_constraint=log_scale())


def _likelihood() -> GaussianLikelihood:
    """BoTorch's default prior and floor for the noise, on a log scale, which fits in far fewer steps."""
    floor = GreaterThan(1e-4, transform=torch.exp, inv_transform=torch.log, initial_value=0.007)
    return GaussianLikelihood(noise_prior=LogNormalPrior(-4.0, 1.0), noise_constraint=floor)


@dataclass(frozen=True)
class BotorchGP:
    """A fitted `SingleTaskGP` as a `Surrogate`, in standardized units."""

    space: Space
    model: SingleTaskGP
    best: float

    @classmethod
    def fit(cls, space: Space, points: Points, values: Floats, kernel: Kernel | None = None, seed: int = 0) -> Self:
        """Fit by marginal likelihood. The kernel is copied, and is a `MallowsKernel` by default."""
        x, y = _inputs(space, points), torch.as_tensor(standardize(values)[0])[:, None]
        # BoTorch draws its retries from the global generator, which is put back afterwards.
        with torch.random.fork_rng(devices=[]), torch.enable_grad(), warnings.catch_warnings():
            torch.default_generator.manual_seed(seed)
            for category in (InputDataWarning, OptimizationWarning, NumericalWarning):
                warnings.simplefilter("ignore", category)
            covariance = _covariance(kernel, space.m, x.shape[1])
            model = SingleTaskGP(x, y, likelihood=_likelihood(), covar_module=covariance, outcome_transform=None)
            try:
                fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
            except (ModelFittingError, NotPSDError, NanError, RuntimeError) as error:
                raise FitError(f"The model could not be fitted ({error})") from error
        return cls(space, model, float(y.min()))

    def predict(self, points: Points) -> tuple[Floats, Floats]:
        means, variances = [], []
        with torch.no_grad(), warnings.catch_warnings():
            warnings.simplefilter("ignore", NumericalWarning)
            # One joint posterior for each chunk: a t-batch for each candidate would repeat the training inputs.
            for chunk in _inputs(self.space, points).split(_CHUNK):
                try:
                    posterior = self.model.posterior(chunk)
                    means.append(posterior.mean[:, 0])
                    variances.append(posterior.variance[:, 0])
                except (NotPSDError, NanError) as error:
                    raise FitError(f"The model could not predict ({error})") from error
        return torch.cat(means).numpy(), torch.cat(variances).sqrt().numpy()

    def believing(self, points: Points) -> "BotorchGP":
        mean, _ = self.predict(points)
        with torch.no_grad():
            model = self.model.condition_on_observations(_inputs(self.space, points), torch.tensor(mean)[:, None])
        return BotorchGP(self.space, model, min(self.best, float(mean.min())))
