"""The number of animals on the site in each period of a robust design: those caught, over their chance p* of that."""

from bayescr.common.keys import Key
from bayescr.design.core.latent_counts import Missed
from bayescr.design.covariates.groups import Group
from bayescr.design.language.marked import MarkedAnimals
from bayescr.design.population.abundance import add_known, add_latent_count
from bayescr.design.population.timeline import warn_of_gaps_in_rates
from bayescr.engine.expression import log1mexp


def report_on_site(marked: MarkedAnimals, group: Group) -> None:
    design, periods, chain = marked.design, marked.periods, marked.chains(group)[0][0]
    assert periods is not None
    tallies, is_own = periods.tallies(group.rows), marked.animals.variables[marked.rates["p"].formula][0]
    for period, number, caught in zip(periods.calendar.sampled, periods.occasions, tallies.n, strict=True):
        log_seen, key = chain.log_seen(marked.definition.states[0], period), Key("N_available", number, group.name)
        design.add_probability(Key("p", number, group.name if is_own else group.own), log_seen)
        add_known(design, key, caught)
        add_latent_count(design, Missed(key, int(caught), log_seen - log1mexp(log_seen)))
        if not caught:
            design.withhold([key], "Nothing was caught in this period, which says little about how many were there.")
    warn_of_gaps_in_rates(design, periods.occasions, tallies, group.name)
