"""The tolerances of the model and the engine, from the finest to the coarsest.

Each is a share of the number that it applies to. The standalone checker states the model's again.
"""

TINY = 1e-300  # stands in for 0 in a divisor or a logarithm
LAST_BIT = 2.3e-16  # the error of one operation, rounded up
LAST_DIGITS = 1e-14  # the error of a few, such as writing an amount as a decimal
NOISE = 1e-12  # the error of a long sum, or of a change of units
ROUNDING = 1e-11  # a gap that is only noise
PRECISION = 1e-9  # about the best that a linear program reaches
TOLERANCE = 1e-8  # a node is defended when its power is at least its threshold less this
SOLVER_TOLERANCE = 1e-6  # by which a solver may miss a constraint or a whole number

# A bound must also hold for strategies that lean on the tolerance, which is worth this much.
# The last part covers the rounding of the numbers into internal units.
LENIENCE = 1 + TOLERANCE + ROUNDING
# The search asks for a little more than the tolerance demands, and a bound for a little less. A
# budget between the two gets a plan that passes it by at most this. `realize` takes most back.
HAIR = 1 + 1.1 * PRECISION
# A solver gets this much more budget than there is, so that its tolerances cannot refute a true
# strategy. What it finds is checked exactly.
MARGIN = 1 + SOLVER_TOLERANCE
