"""The analysis `mse`: harvest rules tested in closed-loop simulation."""
