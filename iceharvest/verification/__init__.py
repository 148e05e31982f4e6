"""Replays a result against the physics, with no solver and no equation of the optimiser."""

from iceharvest.verification.findings import Failure, Verification
from iceharvest.verification.run import verify

__all__ = ["Failure", "Verification", "verify"]
