"""How data scatter about their predictions."""
