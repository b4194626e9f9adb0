"""The `Scope` that a component is given: how it reads tables and makes statements."""
