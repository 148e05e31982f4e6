"""The one ledger: what flows cost and emit, for a schedule and for the baseline alike."""
