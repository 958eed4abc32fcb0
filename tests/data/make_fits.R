# Writes fits.json, answers of survreg and npsurv: Rscript make_fits.R folder/with/the/csv/files
library(survival)
library(npsurv)
set.seed(6)
x <- round(rweibull(25, 1.4, 10) + 0.1, 1); a <- round(runif(25, 1, 12), 1); b <- a + round(runif(25, 1, 8), 1)
left <- ifelse(x <= a, 0, ifelse(x <= b, a, b)); right <- ifelse(x <= a, a, ifelse(x <= b, b, Inf))
left[1:4] <- right[1:4] <- x[1:4]
inputs <- list(
  RightCensored = list(pmin(x, b), 1 * (x <= b)), LeftCensored = list(pmax(x, a), 1 * (x >= a)),
  CurrentStatus = list(b, 1 * (x <= b)), IntervalCensored = list(left, right))
outcomes <- list(
  Surv(pmin(x, b), x <= b), Surv(pmax(x, a), x >= a, type = "left"),
  Surv(ifelse(x <= b, NA, b), ifelse(x <= b, b, NA), type = "interval2"),
  Surv(ifelse(left == 0, NA, left), ifelse(is.finite(right), right, NA), type = "interval2"))
fits <- list()
for (i in 1:4) for (family in c("exponential", "weibull", "lognormal")) {
  f <- survreg(outcomes[[i]] ~ 1, dist = family, control = survreg.control(rel.tolerance = 1e-13))
  q <- predict(f, data.frame(z = 1), type = "uquantile", p = 0.3, se.fit = TRUE)
  fits <- c(fits, list(list(kind = names(inputs)[i], family = family, location = unname(coef(f)),
    spread = f$scale, covariance = unname(vcov(f)), log_likelihood = f$loglik[1],
    log_quantile = c(unname(q$fit), unname(q$se.fit)))))
}
d <- read.csv(file.path(commandArgs(TRUE)[1], "diabetes_nephropathy.csv"))
writeLines(jsonlite::toJSON(list(inputs = inputs, fits = fits, made_up = npsurv(cbind(left, right), tol = 1e-12)$ll,
  diabetes = npsurv(d[, 1:2], tol = 1e-12)$ll), digits = I(13), auto_unbox = TRUE, na = "string"), "fits.json")
