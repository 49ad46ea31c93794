import os

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# A developer's own servers and data must never be touched by a test.
for variable in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "COHORTCAST_DATA"):
    os.environ.pop(variable, None)
