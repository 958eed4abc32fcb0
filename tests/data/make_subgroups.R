# Tests of interaction for tests/intervals/test_interaction.py. Run it from the project's root.
library(survival)
library(jsonlite)

d <- gbsg
d$level <- factor(d$grade)
d$w <- 1 + d$age %% 3
d$family <- d$pid %% 60
d$start <- (d$age %% 5) * d$rfstime / 10

wald <- function(fit, pattern = "^hormon:.*level") {
  own <- grep(pattern, names(coef(fit)))
  drop(coef(fit)[own] %*% solve(vcov(fit)[own, own], coef(fit)[own]))
}
control <- coxph.control(eps = 1e-11)
fit <- function(formula, ...) coxph(formula, d, control = control, ...)
y <- with(d, Surv(rfstime, status))

# Cochran's Q, from each arm's estimate and standard error in each level.
homogeneity <- function(effect, variance) {
  sum((effect - weighted.mean(effect, 1 / variance))^2 / variance)
}
curves <- survfit(y ~ level + hormon, d)
means <- summary(curves, rmean = 1500)$table
at <- summary(curves, times = 1000)
treated <- c(2, 4, 6)
relative <- (at$std.err / at$surv)^2

# `term` is how the level enters the model.
of_designs <- function(term) {
  model <- function(outcome = "y", more = "") as.formula(paste(outcome, "~ hormon *", term, more))
  c(
    plain = wald(fit(model())),
    breslow = wald(fit(model(), ties = "breslow")),
    strata = wald(fit(model(more = "+ strata(meno)"))),
    entry = wald(fit(model("Surv(start, rfstime, status)"))),
    weights = wald(coxph(model(), d, weights = w, robust = TRUE, control = control)),
    cluster = wald(fit(model(more = "+ cluster(family)")))
  )
}

write_json(as.list(c(
  separate = of_designs("strata(level)"),
  shared = of_designs("level"),
  adjusted = wald(fit(y ~ (hormon + age + nodes) * strata(level))),
  mean = homogeneity(
    means[treated, "rmean"] - means[-treated, "rmean"],
    means[treated, "se(rmean)"]^2 + means[-treated, "se(rmean)"]^2
  ),
  survival_ratio = homogeneity(
    log(at$surv[treated] / at$surv[-treated]), relative[treated] + relative[-treated]
  )
)), "tests/data/subgroups.json", auto_unbox = TRUE, digits = 12, pretty = TRUE)
