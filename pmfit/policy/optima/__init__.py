"""The selected model's unconstrained optimum for each group."""
