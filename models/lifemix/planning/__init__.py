"""Plans for life tests: how many units, for how long, at which stresses and with which removals.

`belief.py` holds what is known beforehand, and `information.py` what a test would add to it. Each
kind of plan has a module of its own. `base.py` has what all kinds share, and `estimation.py` what
those that estimate a quantity share.
"""
