"""Plans for life tests: how many units, for how long, at which stresses and with which removals.

`belief.py` holds the planning values or prior, and `information.py` a test's expected Fisher
information. Each kind of plan has a module of its own. `base.py` has what all kinds share, and
`estimation.py` what those that estimate a quantity share.
"""
