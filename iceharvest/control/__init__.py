"""Live operation: set-points from measurements and forecasts, and closed-loop trials."""
