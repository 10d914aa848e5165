"""The one root finder, Newton solver and way of seeding."""
