"""What the log shows of each mechanism, and what other intervals would bring in the light of them."""
