"""Two hidden classes of capture, written out as states."""

from dataclasses import replace

from bayescr.design.language.definition import REST, Definition


def with_two_classes(definition: Definition) -> Definition:
    """For a definition whose first state alone is seen, with the chance ``p``."""
    living = [state for state in definition.states if state not in definition.final_states]
    classes = [{state: f"{state}_{name}" if living[1:] else name for state in living} for name in ("high", "low")]
    move, see = (
        [
            {
                own[name]: {own.get(to, to): cell for to, cell in row.items()}
                for own in classes
                for name, row in matrix.items()
            }
            for matrix in steps
        ]
        for steps in (definition.move, definition.see)
    )
    capture = definition.rates["p"]
    return replace(
        definition,
        states=[*(name for own in classes for name in own.values()), *definition.final_states],
        start={classes[0][living[0]]: "share_high", classes[1][living[0]]: REST},
        move=move,
        see=see,
        rates={**definition.rates, "p": capture._replace(formula=f"{capture.formula}+state")},
    )
