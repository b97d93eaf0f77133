"""A little of everything that leans on another library, for check-lowest."""

import pymc as pm

import bayescr as cr

moths = cr.datasets.burnet_moths()
assert round(cr.Open().mle(moths).deviance, 1) == 37.1
for name in ("cjs:survival=Time+new,capture=1", "multistate", "live-dead", "removal"):
    data = cr.simulate(name.partition(":")[0], seed=1).data
    cr.model(name).mle(data).plot()
fit = cr.CJS(survival="1").fit(moths, seed=1, draws=200, chains=2)
fit.plot()
fit.loo()
fit.sensitivity()
fit.report("report.html")
fit.save("fit.nc")
assert cr.load("fit.nc").summary().equals(fit.summary())
moths.write("moths.csv")
assert cr.read("moths.csv").frequency.sum() == 141
assert isinstance(cr.Closed("M0").to_pymc(moths), pm.Model)
