"""The one bibliography. The docstrings and docs/references.md are tested against it.

An entry holds only what was checked against a reference list or a help page, so some have no
journal, and a few have no year.
"""

from typing import NamedTuple

OTHER_AUTHORS = "et al."


class Source(NamedTuple):
    authors: str  # separated by semicolons
    year: int | None
    title: str
    journal: str = ""  # or a book's publisher
    volume: str = ""
    pages: str = ""
    doi: str = ""

    @property
    def _date(self) -> str:
        return "n.d." if self.year is None else str(self.year)

    @property
    def citation(self) -> str:
        """As it stands in a sentence, such as "Kaplan and Meier, 1958"."""
        surnames = [author.split(",")[0] for author in self.authors.split("; ")]
        names = f"{surnames[0]} {OTHER_AUTHORS}" if len(surnames) > 2 else " and ".join(surnames)
        return f"{names}, {self._date}"

    @property
    def reference(self) -> str:
        """As it stands in a list of references."""
        *others, last = self.authors.split("; ")
        link = " " if last == OTHER_AUTHORS else " and "
        names = ", ".join(others) + link + last if others else last
        place = ", ".join(filter(None, [f"{self.journal} {self.volume}".strip(), self.pages]))
        sentences = [f"{names} ({self._date})", self.title, place]
        text = " ".join(f"{sentence}." for sentence in sentences if sentence)
        return f"{text} doi:{self.doi}" if self.doi else text


# In the order of a list of references.
SOURCES = {
    "aalen1978": Source(
        "Aalen, O. O.",
        1978,
        "Nonparametric inference for a family of counting processes",
        "Annals of Statistics",
        "6",
        "701-726",
    ),
    "aalen-johansen1978": Source(
        "Aalen, O. O.; Johansen, S.",
        1978,
        "An empirical transition matrix for non-homogeneous Markov chains based on censored "
        "observations",
        "Scandinavian Journal of Statistics",
        "5",
        "141-150",
    ),
    "al-luhayb": Source(
        "Al Luhayb; Coolen; Coolen-Maturi",
        None,
        "[Their paper on the smoothed bootstrap for right-censored data]",
    ),
    "andersen2013": Source(
        "Andersen, P. K.",
        2013,
        "Decomposition of number of life years lost according to causes of death",
        "Statistics in Medicine",
        "32",
        "5278-5285",
        "10.1002/sim.5903",
    ),
    "andersen1993": Source(
        "Andersen, P. K.; Borgan, O.; Gill, R. D.; Keiding, N.",
        1993,
        "Statistical Models Based on Counting Processes",
        "Springer",
    ),
    "anderson1983": Source(
        "Anderson, J. R.; Cain, K. C.; Gelber, R. D.",
        1983,
        "Analysis of survival by tumor response",
        "Journal of Clinical Oncology",
        "1",
        "710-719",
        "10.1200/JCO.1983.1.11.710",
    ),
    "lecture-notes": Source(
        "Anonymous", None, "Estimation of F with right censored data", "Lecture notes, chapter 3"
    ),
    "austin2009": Source(
        "Austin, P. C.",
        2009,
        "Balance diagnostics for comparing the distribution of baseline covariates between "
        "treatment groups in propensity-score matched samples",
        "Statistics in Medicine",
        "28",
        "3083-3107",
        "10.1002/sim.3697",
    ),
    "ayer1955": Source(
        "Ayer, M.; Brunk, H. D.; Ewing, G. M.; Reid, W. T.; Silverman, E.",
        1955,
        "An empirical distribution function for sampling with incomplete information",
        "Annals of Mathematical Statistics",
        "26",
        "641-647",
        "10.1214/aoms/1177728423",
    ),
    "banerjee-wellner2001": Source(
        "Banerjee, M.; Wellner, J. A.",
        2001,
        "Likelihood ratio tests for monotone functions",
        "Annals of Statistics",
        "29",
        "1699-1731",
        "10.1214/aos/1015345959",
    ),
    "banerjee-wellner2005": Source(
        "Banerjee, M.; Wellner, J. A.",
        2005,
        "Confidence intervals for current status data",
        "Scandinavian Journal of Statistics",
        "32",
        "405-424",
        "10.1111/j.1467-9469.2005.00454.x",
    ),
    "banks1988": Source("Banks", 1988, "Histospline smoothing the Bayesian bootstrap"),
    "bartholomew1957": Source("Bartholomew", 1957, "A problem in life testing"),
    "breslow1974": Source(
        "Breslow, N.",
        1974,
        "Covariance analysis of censored survival data",
        "Biometrics",
        "30",
        "89-99",
        "10.2307/2529620",
    ),
    "brookmeyer-crowley1982": Source(
        "Brookmeyer, R.; Crowley, J.",
        1982,
        "A confidence interval for the median survival time",
        "Biometrics",
        "38",
        "29-41",
    ),
    "chen-ren2021": Source(
        "Chen, W.; Ren, F.",
        2021,
        "Bootstrap based confidence interval estimation of quantiles for current status data",
        "International Journal of Statistics and Probability",
        "10",
        "",
        "10.5539/ijsp.v10n5p38",
    ),
    "cochran1954": Source(
        "Cochran, W. G.",
        1954,
        "The combination of estimates from different experiments",
        "Biometrics",
        "10",
        "101-129",
    ),
    "cole-hernan2004": Source(
        "Cole, S. R.; Hernán, M. A.",
        2004,
        "Adjusted survival curves with inverse probability weights",
        "Computer Methods and Programs in Biomedicine",
        "75",
        "45-49",
    ),
    "coolen-yan2004": Source(
        "Coolen, F. P. A.; Yan, K. J.",
        2004,
        "Nonparametric predictive inference with right-censored data",
        "Journal of Statistical Planning and Inference",
        "126",
        "25-54",
    ),
    "cox1972": Source(
        "Cox, D. R.",
        1972,
        "Regression models and life-tables",
        "Journal of the Royal Statistical Society B",
        "34",
        "187-220",
    ),
    "davison-hinkley1997": Source(
        "Davison, A. C.; Hinkley, D. V.",
        1997,
        "Bootstrap Methods and Their Application",
        "Cambridge University Press",
    ),
    "efron1967": Source(
        "Efron, B.",
        1967,
        "The two sample problem with censored data",
        "Proceedings of the Fifth Berkeley Symposium on Mathematical Statistics and Probability",
        "4",
        "831-853",
    ),
    "efron1977": Source(
        "Efron, B.",
        1977,
        "The efficiency of Cox's likelihood function for censored data",
        "Journal of the American Statistical Association",
        "72",
        "557-565",
    ),
    "efron1979": Source(
        "Efron, B.",
        1979,
        "Bootstrap methods: another look at the jackknife",
        "Annals of Statistics",
        "7",
        "1-26",
        "10.1214/aos/1176344552",
    ),
    "efron1981": Source(
        "Efron, B.",
        1981,
        "Censored data and the bootstrap",
        "Journal of the American Statistical Association",
        "76",
        "312-319",
    ),
    "efron1987": Source(
        "Efron, B.",
        1987,
        "Better bootstrap confidence intervals",
        "Journal of the American Statistical Association",
        "82",
        "171-200",
    ),
    "efron-tibshirani1993": Source(
        "Efron, B.; Tibshirani, R.", 1993, "An Introduction to the Bootstrap", "Chapman & Hall"
    ),
    "embury1977": Source(
        "Embury, S. H.; Elias, L.; Heller, P. H.; Hood, C. E.; Greenberg, P. L.; Schrier, S. L.",
        1977,
        "Remission maintenance therapy in acute myelogenous leukemia",
        "Western Journal of Medicine",
        "126",
        "267-272",
    ),
    "fay-brittain2016": Source(
        "Fay, M. P.; Brittain, E. H.",
        2016,
        "Finite sample pointwise confidence intervals for a survival distribution with "
        "right-censored data",
        "Statistics in Medicine",
        "35",
        "2726-2740",
        "10.1002/sim.6905",
    ),
    "fay2013": Source(
        "Fay, M. P.; Brittain, E. H.; Proschan, M. A.",
        2013,
        "Pointwise confidence intervals for a survival distribution with small samples or heavy "
        "censoring",
        "Biostatistics",
        "14",
        "723-736",
        "10.1093/biostatistics/kxt016",
    ),
    "fay-graubard2001": Source(
        "Fay, M. P.; Graubard, B. I.",
        2001,
        "Small-sample adjustments for Wald-type tests using sandwich estimators",
        "Biometrics",
        "57",
        "1198-1206",
    ),
    "fay-kim2017": Source(
        "Fay, M. P.; Kim, S.",
        2017,
        "Confidence intervals for directly standardized rates using mid-p gamma intervals",
        "Biometrical Journal",
        "59",
        "377-387",
        "10.1002/bimj.201600111",
    ),
    "fay2015": Source(
        "Fay, M. P.; Proschan, M. A.; Brittain, E.",
        2015,
        "Combining one-sample confidence procedures for inference in the two-sample case",
        "Biometrics",
        "71",
        "146-156",
    ),
    "finkelstein1986": Source(
        "Finkelstein, D. M.",
        1986,
        "A proportional hazards model for interval-censored failure time data",
        "Biometrics",
        "42",
        "845-854",
        "10.2307/2530698",
    ),
    "fleming-harrington1991": Source(
        "Fleming, T. R.; Harrington, D. P.",
        1991,
        "Counting Processes and Survival Analysis",
        "Wiley",
    ),
    "grambsch-therneau1994": Source(
        "Grambsch, P. M.; Therneau, T. M.",
        1994,
        "Proportional hazards tests and diagnostics based on weighted residuals",
        "Biometrika",
        "81",
        "515-526",
    ),
    "gray1988": Source(
        "Gray, R. J.",
        1988,
        "A class of K-sample tests for comparing the cumulative incidence of a competing risk",
        "Annals of Statistics",
        "16",
        "1141-1154",
    ),
    "greenwood1926": Source(
        "Greenwood, M.",
        1926,
        "The natural duration of cancer",
        "Reports on Public Health and Medical Subjects",
        "33",
        "1-26",
    ),
    "groeneboom-hendrickx2017": Source(
        "Groeneboom, P.; Hendrickx, K.",
        2017,
        "The nonparametric bootstrap for the current status model",
        "Electronic Journal of Statistics",
        "11",
        "3446-3484",
        "10.1214/17-EJS1345",
    ),
    "groeneboom2010": Source(
        "Groeneboom, P.; Jongbloed, G.; Witte, B. I.",
        2010,
        "Maximum smoothed likelihood estimation and smoothed maximum likelihood estimation in the"
        " current status model",
        "Annals of Statistics",
        "38",
        "352-387",
        "10.1214/09-AOS721",
    ),
    "groeneboom-wellner1992": Source(
        "Groeneboom, P.; Wellner, J. A.",
        1992,
        "Information Bounds and Nonparametric Maximum Likelihood Estimation",
        "Birkhäuser",
    ),
    "groeneboom-wellner2001": Source(
        "Groeneboom, P.; Wellner, J. A.",
        2001,
        "Computing Chernoff's distribution",
        "Journal of Computational and Graphical Statistics",
        "10",
        "388-400",
        "10.1198/10618600152627997",
    ),
    "harrell-davis1982": Source(
        "Harrell, F. E.; Davis, C. E.",
        1982,
        "A new distribution-free quantile estimator",
        "Biometrika",
        "69",
        "635-640",
    ),
    "hesterberg2015": Source(
        "Hesterberg, T. C.",
        2015,
        "What teachers should know about the bootstrap: resampling in the undergraduate "
        "statistics curriculum",
        "The American Statistician",
        "69",
        "371-386",
    ),
    "hutson2002": Source(
        "Hutson, A. D.",
        2002,
        "Analytical bootstrap methods for censored data",
        "Journal of Applied Mathematics and Decision Sciences",
        "6",
        "129-141",
    ),
    "hutson-ernst2000": Source(
        "Hutson, A. D.; Ernst, M. D.",
        2000,
        "The exact bootstrap mean and variance of an L-estimator",
        "Journal of the Royal Statistical Society B",
        "62",
        "89-94",
    ),
    "kalbfleisch-prentice2002": Source(
        "Kalbfleisch, J. D.; Prentice, R. L.",
        2002,
        "The Statistical Analysis of Failure Time Data",
        "Wiley",
    ),
    "kaplan-meier1958": Source(
        "Kaplan, E. L.; Meier, P.",
        1958,
        "Nonparametric estimation from incomplete observations",
        "Journal of the American Statistical Association",
        "53",
        "457-481",
        "10.1080/01621459.1958.10501452",
    ),
    "kim-park": Source(
        "Kim, H.-J.; Park, S.-G.",
        None,
        "Bootstrap confidence interval of treatment effect for censored data",
    ),
    "kim1993": Source(
        "Kim, J.",
        1993,
        "Two-sample inference for quantiles based on bootstrap for censored survival data",
        "Journal of the Korean Statistical Society",
        "22",
        "159-169",
    ),
    "korn-graubard1998": Source(
        "Korn, E. L.; Graubard, B. I.",
        1998,
        "Confidence intervals for proportions with small expected number of positive counts "
        "estimated from survey data",
        "Survey Methodology",
        "24",
        "193-201",
    ),
    "li2018": Source(
        "Li, F.; Morgan, K. L.; Zaslavsky, A. M.",
        2018,
        "Balancing covariates via propensity score weighting",
        "Journal of the American Statistical Association",
        "113",
        "390-400",
    ),
    "lin-wei1989": Source(
        "Lin, D. Y.; Wei, L. J.",
        1989,
        "The robust inference for the Cox proportional hazards model",
        "Journal of the American Statistical Association",
        "84",
        "1074-1078",
        "10.1080/01621459.1989.10478874",
    ),
    "makuch1982": Source(
        "Makuch, R. W.",
        1982,
        "Adjusted survival curve estimation using covariates",
        "Journal of Chronic Diseases",
        "35",
        "437-443",
    ),
    "mancl-derouen2001": Source(
        "Mancl, L. A.; DeRouen, T. A.",
        2001,
        "A covariance estimator for GEE with improved small-sample properties",
        "Biometrics",
        "57",
        "126-134",
    ),
    "mantel1966": Source(
        "Mantel, N.",
        1966,
        "Evaluation of survival data and two new rank order statistics arising in its "
        "consideration",
        "Cancer Chemotherapy Reports",
        "50",
        "163-170",
    ),
    "meeker-escobar1998": Source(
        "Meeker, W. Q.; Escobar, L. A.", 1998, "Statistical Methods for Reliability Data", "Wiley"
    ),
    "park-park1995": Source(
        "Park, H.; Park, S.",
        1995,
        "Quantile estimation of treatment effect for the two-sample problem with right censored "
        "data",
        "Statistics and Probability Letters",
        "",
        "139-145",
    ),
    "reid1981": Source(
        "Reid, N.", 1981, "Estimating the median survival time", "Biometrika", "68", "601-608"
    ),
    "rubin1981": Source(
        "Rubin, D. B.", 1981, "The Bayesian bootstrap", "Annals of Statistics", "9", "130-134"
    ),
    "schemper-smith1996": Source(
        "Schemper, M.; Smith, T. L.",
        1996,
        "A note on quantifying follow-up in studies of failure time",
        "Controlled Clinical Trials",
        "17",
        "343-346",
    ),
    "sen-xu2015": Source(
        "Sen, B.; Xu, G.",
        2015,
        "Model based bootstrap methods for interval censored data",
        "Computational Statistics & Data Analysis",
        "81",
        "121-129",
        "10.1016/j.csda.2014.07.007",
    ),
    "sun1996": Source(
        "Sun, J.",
        1996,
        "A non-parametric test for interval-censored failure time data with application to AIDS "
        "studies",
        "Statistics in Medicine",
        "15",
        "1387-1395",
    ),
    "turnbull1976": Source(
        "Turnbull, B. W.",
        1976,
        "The empirical distribution function with arbitrarily grouped, censored and truncated data",
        "Journal of the Royal Statistical Society B",
        "38",
        "290-295",
        "10.1111/j.2517-6161.1976.tb01597.x",
    ),
    "uno2014": Source(
        "Uno, H.; Claggett, B.; Tian, L.; et al.",
        2014,
        "Moving beyond the hazard ratio in quantifying the between-group difference in survival "
        "analysis",
        "Journal of Clinical Oncology",
        "32",
        "2380-2385",
        "10.1200/JCO.2014.55.2208",
    ),
    "wang-hettmansperger1990": Source(
        "Wang, J. L.; Hettmansperger, T. P.",
        1990,
        "Two-sample inference for median survival times based on one-sample procedures for "
        "censored survival data",
        "Journal of the American Statistical Association",
        "85",
        "529-536",
    ),
    "zou-donner2008": Source(
        "Zou, G. Y.; Donner, A.",
        2008,
        "Construction of confidence limits about effect measures: a general approach",
        "Statistics in Medicine",
        "27",
        "1693-1702",
        "10.1002/sim.3095",
    ),
}
