"""The rules under which a design is built. A saved fit keeps those of its day, so that its terms keep their meaning.

An edition has the number of the format in which its fits are saved. docs/upgrading.md lists what differs.
"""

CURRENT = 3

REAL_TIME = 3
"""From here on each interval of a gap has its own rate, and ``Time`` is the time elapsed."""

BY_ANIMAL = 3
"""From here on covariates are centred and scaled over the animals, and not over their distinct values."""

EXACT_AGES = 3
"""From here on the age at which a formula stops changing is read from its syntax tree."""

RECRUITS_PER_RELEASED = 3
"""From here on Pradel's f is for each animal that is really there once the losses on capture are gone."""

SEPARATE_BY = 3
"""From here on ``shared=false`` separates the levels of ``by`` alone, and not those of the formulas' factors too."""

RANDOM_EFFECTS = 3
"""From here on a formula with random effects reports its typical rate, and ``(1|animal)`` is integrated out."""

BY_GROUP = 3
"""From here on a covariate that changes with time, and is the same for a whole group, is that group's."""

PERIODS = 3
"""From here on cjs, jolly-seber and multistate use the periods, and kendall takes measurements."""

RARE_MOVES = 3
"""From here on the moves between pairs of states have a prior that lets some be far rarer than others."""

JUMPING_RECRUITS = 3
"""From here on the recruits of jolly-seber have the widest prior for their scatter over time."""

COMPARED_LEVELS = 3
"""From here on a formula can compare a factor with a number, and ``time`` with a label."""

LEVELS_AS_IN_OPEN = 3
"""From here on the levels of survival and recruits in jolly-seber have the narrower priors of the model open."""
