"""Reference points, status, projections and closed-loop simulation."""
