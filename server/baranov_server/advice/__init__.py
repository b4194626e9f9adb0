"""Reference points, stock status, projections and closed-loop simulation."""
