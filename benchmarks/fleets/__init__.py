"""Synthetic fleets that do not follow pmfit's models, and the true cost of any policy on them.

A policy is a planned job so many days after the last job or failure; an infinite one is run to failure. Time is in
days since `START`. Only `advice` imports pmfit.
"""
