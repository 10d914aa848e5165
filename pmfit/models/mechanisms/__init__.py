"""Terms that compose into one group's failure intensity:

frailty(asset) * calendar(day) * ageing(age on some clock) + defects(time since a repair or job) + common cause(day)
"""
