"""Refusing a model that is too large for its data, before the time and the memory are spent."""

from bayescr.common.errors import InputError

MOST_TERMS = 4000  # each step of Newton's method takes time in proportion to their cube
MOST_REPLICATES = 100_000  # each is a whole study, and all are held at once
_MOST_CROSSED = 1200  # each is adjusted for its lower-order terms, which puts it into every rate
_MOST_STEPS = 1_000_000  # edges of graphs, which are made one by one
_MOST_VALUES = 400_000_000  # 3.2 GB


def require_room(
    model: str,
    *,
    terms: float,
    random: int = 0,
    crossed: int = 0,
    steps: float = 0,
    values: float = 0,
    remedy: str = "",
) -> None:
    """``values`` is the number of quantities that are each differentiated by every term but the ``random``."""
    if terms > MOST_TERMS:
        fault = f"it has about {terms:,.0f} parameters, and the limit is {MOST_TERMS:,}"
    elif crossed > _MOST_CROSSED:
        fault = f"a formula has about {crossed:,} columns of crossed factors, and the limit is {_MOST_CROSSED:,}"
    elif steps > _MOST_STEPS:
        fault = f"it must follow about {steps:,.0f} steps of the animals' lives, and the limit is {_MOST_STEPS:,}"
    elif (needed := max(steps, values) * max(terms - random, 20)) > _MOST_VALUES:
        fault = f"it would need over {needed * 8 / 1e9:,.0f} GB of memory"
    else:
        return
    raise InputError(
        f"The model {model} is too large for these data: {fault}. "
        f"{remedy or 'Pool the occasions, fit the groups one at a time, or use formulas with fewer terms.'}"
    )


def require_room_for_draws(model: str, draws: int, size: int) -> None:
    """``size`` is the number of values in a draw. They are held twice over."""
    if (needed := 2 * draws * (size + 20)) > _MOST_VALUES:
        raise InputError(
            f"{draws:,} draws of the model {model} would need over {needed * 8 // 10**9:,} GB of memory. Ask for at "
            f"most {_MOST_VALUES // (2 * (size + 20)):,} in all the chains together, and no longer a warm-up."
        )
