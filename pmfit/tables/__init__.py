"""The only code that turns results into frames and back."""
