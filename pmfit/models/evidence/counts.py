from pmfit.evidence.counts import count_bounds as count_bounds
