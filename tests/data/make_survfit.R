# Writes survfit.json, the answers of R survival on made-up data: Rscript make_survfit.R
library(survival)
set.seed(20)
cases <- list()
for (kind in c("plain", "ties", "ends_in_event", "counts", "entry", "weights", "weights_entry")) {
  n <- 30
  time <- round(rexp(n, 0.1) + 1, if (kind == "plain") 3 else 0)
  event <- rbinom(n, 1, 0.7)
  event[time == max(time)] <- as.integer(kind == "ends_in_event")
  input <- list(time = time, event = event)
  late <- grepl("entry", kind)
  robust <- grepl("weights", kind)
  w <- rep(1, n)
  if (late) input$entry <- floor(time * pmax(0, runif(n, -1, 0.9)))
  if (kind == "counts") input$counts <- w <- sample(1:5, n, TRUE)
  if (robust) input$weights <- w <- round(runif(n, 0.2, 3), 2)
  y <- if (late) Surv(input$entry, time, event) else Surv(time, event)
  fit <- function(type) {
    if (robust) survfit(y ~ 1, weights = w, id = 1:n, robust = TRUE, conf.type = type, conf.int = 0.9)
    else survfit(y ~ 1, weights = w, robust = FALSE, conf.type = type, conf.int = 0.9)
  }
  f <- fit("plain")
  s <- summary(f, times = sort(unique(time)))
  u <- c(0.1, 0.25, 0.5, 0.75)
  case <- list(kind = kind, input = input, time = s$time, at_risk = f$n.risk, events = f$n.event,
               censored = f$n.censor, survival = s$surv, error = s$std.err, u = u,
               quantile = unname(quantile(f, u)$quantile), tau = 17.5)
  table <- summary(f, rmean = case$tau)$table
  case$rmean <- table[["rmean"]]
  if (!robust) case$rmean_error <- table[["se(rmean)"]]
  for (type in c("plain", "log", "log-log")) {
    g <- fit(type)
    q <- quantile(g, u)
    case$limits[[type]] <- list(low = g$lower, high = g$upper,
                                quantile_low = unname(q$lower), quantile_high = unname(q$upper))
  }
  cases <- c(cases, jsonlite::toJSON(case, digits = I(14), na = "null", auto_unbox = TRUE))
}
writeLines(c("[", paste(cases, collapse = ",\n"), "]"), "survfit.json")
