"""Experiments as Prefect flows, logged to MLflow. Both are imported only once a run is tracked."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
