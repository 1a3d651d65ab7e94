"""The models that need torch: the paper's Gaussian process, and the default one as a BoTorch `Model`."""
