"""The stock stepped into future years. Projections and closed loops share this."""
