"""The works that a report's methods cite, each under the short form that the text uses."""

REFERENCES = {
    "Abril-Pla et al. 2023": (
        "Abril-Pla, O. et al. (2023). PyMC: a modern, and comprehensive probabilistic programming framework in "
        "Python. PeerJ Computer Science 9, e1516."
    ),
    "Brownie et al. 1985": (
        "Brownie, C., Anderson, D. R., Burnham, K. P. and Robson, D. S. (1985). Statistical Inference from Band "
        "Recovery Data: a Handbook, 2nd edition. US Fish and Wildlife Service."
    ),
    "Barker 1997": (
        "Barker, R. J. (1997). Joint modeling of live-recapture, tag-resight, and tag-recovery data. Biometrics 53, "
        "666–677."
    ),
    "Borchers and Efford 2008": (
        "Borchers, D. L. and Efford, M. G. (2008). Spatially explicit maximum likelihood methods for "
        "capture-recapture studies. Biometrics 64, 377–385."
    ),
    "Burnham 1993": (
        "Burnham, K. P. (1993). A theory for combined analysis of ring recovery and recapture data. In Lebreton and "
        "North (eds), Marked Individuals in the Study of Bird Population, 199–213. Birkhäuser."
    ),
    "Chao 1987": (
        "Chao, A. (1987). Estimating the population size for capture-recapture data with unequal catchability. "
        "Biometrics 43, 783–791."
    ),
    "Cormack 1964": (
        "Cormack, R. M. (1964). Estimates of survival from the sighting of marked animals. Biometrika 51, 429–438."
    ),
    "Cormack 1981": (
        "Cormack, R. M. (1981). Loglinear models for capture-recapture experiments on open populations. In Hiorns and"
        " Cooke (eds), The Mathematical Theory of the Dynamics of Biological Populations. Academic Press."
    ),
    "Coull and Agresti 1999": (
        "Coull, B. A. and Agresti, A. (1999). The use of mixed logit models to reflect heterogeneity in "
        "capture-recapture studies. Biometrics 55, 294–301."
    ),
    "Darroch et al. 1993": (
        "Darroch, J. N., Fienberg, S. E., Glonek, G. F. V. and Junker, B. W. (1993). A three-sample "
        "multiple-recapture approach to census population estimation with heterogeneous catchability. Journal of the "
        "American Statistical Association 88, 1137–1148."
    ),
    "Dorazio and Royle 2003": (
        "Dorazio, R. M. and Royle, J. A. (2003). Mixture models for estimating the size of a closed population when "
        "capture rates vary among individuals. Biometrics 59, 351–364."
    ),
    "Fienberg 1972": (
        "Fienberg, S. E. (1972). The multiple recapture census for closed populations and incomplete 2^k contingency "
        "tables. Biometrika 59, 591–603."
    ),
    "Hoffman and Gelman 2014": (
        "Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian "
        "Monte Carlo. Journal of Machine Learning Research 15, 1593–1623."
    ),
    "Huggins 1989": (
        "Huggins, R. M. (1989). On the statistical analysis of capture experiments. Biometrika 76, 133–140."
    ),
    "Jolly 1965": (
        "Jolly, G. M. (1965). Explicit estimates from capture-recapture data with both death and immigration – "
        "stochastic model. Biometrika 52, 225–247."
    ),
    "Kendall et al. 1997": (
        "Kendall, W. L., Nichols, J. D. and Hines, J. E. (1997). Estimating temporary emigration using "
        "capture-recapture data with Pollock's robust design. Ecology 78, 563–578."
    ),
    "Lebreton et al. 1992": (
        "Lebreton, J.-D., Burnham, K. P., Clobert, J. and Anderson, D. R. (1992). Modeling survival and testing "
        "biological hypotheses using marked animals: a unified approach with case studies. Ecological Monographs 62, "
        "67–118."
    ),
    "Otis et al. 1978": (
        "Otis, D. L., Burnham, K. P., White, G. C. and Anderson, D. R. (1978). Statistical inference from capture "
        "data on closed animal populations. Wildlife Monographs 62."
    ),
    "Pledger 2000": (
        "Pledger, S. (2000). Unified maximum likelihood estimates for closed capture-recapture models using mixtures."
        " Biometrics 56, 434–442."
    ),
    "Pledger et al. 2003": (
        "Pledger, S., Pollock, K. H. and Norris, J. L. (2003). Open capture-recapture models with heterogeneity: I. "
        "Cormack-Jolly-Seber model. Biometrics 59, 786–794."
    ),
    "Pollock 1982": (
        "Pollock, K. H. (1982). A capture-recapture design robust to unequal probability of capture. Journal of "
        "Wildlife Management 46, 752–757."
    ),
    "Pollock et al. 1984": (
        "Pollock, K. H., Hines, J. E. and Nichols, J. D. (1984). The use of auxiliary variables in capture-recapture "
        "and removal experiments. Biometrics 40, 329–340."
    ),
    "Pollock n.d.": (
        "Pollock, K. H. (n.d.). Capture-recapture models: a review of current methods, assumptions and experimental "
        "design. North Carolina State University."
    ),
    "Pollock et al. 1989": (
        "Pollock, K. H., Winterstein, S. R., Bunck, C. M. and Curtis, P. D. (1989). Survival analysis in telemetry "
        "studies: the staggered entry design. Journal of Wildlife Management 53, 7–15."
    ),
    "Pradel 1996": (
        "Pradel, R. (1996). Utilization of capture-mark-recapture for the study of recruitment and population growth "
        "rate. Biometrics 52, 703–709."
    ),
    "Pradel 2005": (
        "Pradel, R. (2005). Multievent: an extension of multistate capture-recapture models to uncertain states. "
        "Biometrics 61, 442–447."
    ),
    "Rivest and Baillargeon 2007": (
        "Rivest, L.-P. and Baillargeon, S. (2007). Applications and extensions of Chao's moment estimator for the "
        "size of a closed population. Biometrics 63, 999–1006."
    ),
    "Rivest and Daigle 2004": (
        "Rivest, L.-P. and Daigle, G. (2004). Loglinear models for the robust design in mark-recapture experiments. "
        "Biometrics 60, 100–107."
    ),
    "Rivest and Lévesque 2001": (
        "Rivest, L.-P. and Lévesque, T. (2001). Improved log-linear model estimators of abundance in "
        "capture-recapture experiments. Canadian Journal of Statistics 29, 555–572."
    ),
    "Schwarz and Arnason 1996": (
        "Schwarz, C. J. and Arnason, A. N. (1996). A general methodology for the analysis of capture-recapture "
        "experiments in open populations. Biometrics 52, 860–873."
    ),
    "Schwarz et al. 1993": (
        "Schwarz, C. J., Schweigert, J. F. and Arnason, A. N. (1993). Estimating migration rates using tag-recovery "
        "data. Biometrics 49, 177–193."
    ),
    "Seber 1965": ("Seber, G. A. F. (1965). A note on the multiple-recapture census. Biometrika 52, 249–259."),
    "Seber 1970": (
        "Seber, G. A. F. (1970). Estimating time-specific survival and reporting rates for adult birds from band "
        "returns. Biometrika 57, 313–318."
    ),
    "Tierney 1994": (
        "Tierney, L. (1994). Markov chains for exploring posterior distributions. Annals of Statistics 22, 1701–1728."
    ),
    "Vehtari et al. 2021": (
        "Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). Rank-normalization, folding, "
        "and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis 16, 667–718."
    ),
    "Zippin 1958": (
        "Zippin, C. (1958). The removal method of population estimation. Journal of Wildlife Management 22, 82–90."
    ),
}
