"""Every model fitted to every group of a history, and one of them selected."""
