# Writes cox.json: Rscript make_cox.R
library(survival)
tight <- coxph.control(eps = 1e-13, toler.chol = 1e-14, iter.max = 100)
wald <- function(fit) c(unname(exp(coef(fit))), sqrt(fit$var[1, 1]))
chi <- function(test) c(test$chisq, sum(rowSums(as.matrix(test$exp)) > 0) - 1)

deaths <- subset(colon, etype == 2)
two <- transform(subset(deaths, rx != "Lev"), x = rx == "Lev+5FU")
colon_answers <- list(
  logrank = chi(survdiff(Surv(time, status) ~ rx, deaths)),
  stratified = chi(survdiff(Surv(time, status) ~ rx + strata(extent), deaths)),
  weighted = coxph(Surv(time, status) ~ rx, deaths, weights = age / 61, robust = TRUE)$rscore,
  ratio = wald(coxph(Surv(time, status) ~ x, two, control = tight)),
  stratified_ratio = wald(coxph(Surv(time, status) ~ x + strata(extent), two, control = tight)),
  yearly_ratio = wald(coxph(Surv(ceiling(time / 365), status) ~ x, two, control = tight))
)
eyes <- coxph(Surv(time, status) ~ trt, diabetic, cluster = id, control = tight)
by_laser <- coxph(Surv(time, status) ~ trt + strata(laser), diabetic, cluster = id, control = tight)
diabetic_answers <- list(
  ratio = wald(eyes), score = eyes$rscore,
  stratified_ratio = wald(by_laser), stratified_score = by_laser$rscore
)

# Generated data, heavily tied, under every mix of the four options.
set.seed(1)
n <- 90
made <- data.frame(time = sample(2:9, n, TRUE), event = rbinom(n, 1, 0.7), arm = sample(0:2, n, TRUE),
                   weights = sample(c(0.25, 1, 1.5, 7), n, TRUE), cluster = sample(40, n, TRUE))
made$entry <- floor(made$time * runif(n))
made$strata <- made$cluster %% 3
mixes <- expand.grid(entry = 0:1, weights = 0:1, strata = 0:1, cluster = 0:1)
designs <- lapply(split(mixes, seq_len(nrow(mixes))), function(mix) {
  d <- with(made, data.frame(time, event, arm, start = entry * mix$entry, w = weights^mix$weights,
                             s = strata * mix$strata, id = if (mix$cluster) cluster else 1:n))
  robust <- mix$weights || mix$cluster
  pair <- subset(d, arm < 2)
  if (robust) {
    ratio <- coxph(Surv(start, time, event) ~ arm + strata(s), pair, weights = w, cluster = id, control = tight)
    test <- coxph(Surv(start, time, event) ~ factor(arm) + strata(s), d, weights = w, cluster = id)$rscore
  } else {  # survdiff takes no delayed entry, so each period's risk set becomes a stratum
    ratio <- coxph(Surv(start, time, event) ~ arm + strata(s), pair, control = tight)
    periods <- survSplit(Surv(start, time, event) ~ ., d, cut = 1:9)
    test <- survdiff(Surv(time, event) ~ arm + strata(s, time), periods)$chisq
  }
  list(options = I(names(mix)[mix == 1]), ratio = wald(ratio), test = c(test))
})
writeLines(jsonlite::toJSON(list(
  colon = lapply(colon_answers, c), diabetic = lapply(diabetic_answers, c),
  made = as.list(made), designs = unname(designs)
), digits = I(15), auto_unbox = TRUE), "cox.json")
