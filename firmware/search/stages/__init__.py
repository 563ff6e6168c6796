"""Each search stage's settings, in a module named after it.

A module offers four functions of the Problem:
- `compile_stage(problem, effort)` gives its tables. A time budget lowers the effort from 1.
- `cycles` estimates its time at an effort of 1.
- `pattern_overhead` bounds its own cycles for each whole pattern that it asks for.
- `wrap_up` bounds the cycles that it may still take once the budget has run out.

A QUICK stage offers two more:
- `is_prepared` tells whether the problem brings anything for it that the build holds.
- `uncharged_cycles` bounds the work that it does away from the workbench.
"""

from firmware.outcomes import Stage

#: The order in which stages run. Each starts from the best codes so far.
ORDER = (
    Stage.TABLE,
    Stage.NETWORK,
    Stage.DESCENT,
    Stage.POLISH,
    Stage.GA,
    Stage.CHC,
    Stage.PSO,
    Stage.REFINE,
)

#: What these find goes out at once, while the search goes on.
QUICK = (Stage.TABLE, Stage.NETWORK)

#: A solution lies at the gain limit, so one more failure takes it under. Rather than lose such a
#: start, the director makes it louder by a code at a time, at most this often.
LIFTS = 7
