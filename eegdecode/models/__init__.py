"""Networks and classical decoders. `__init__.pyi` lists the public ones."""

import lazy_loader

# Lazy, so that a classical decoder does not wait for PyTorch, nor a network for scikit-learn.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
