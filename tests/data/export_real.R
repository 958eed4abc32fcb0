# Export the real data sets that the tests and benchmarks read, from their R packages, into
# tests/data/real. They belong to those packages' authors, and are never committed.
#
#   Rscript tests/data/export_real.R

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
folder <- file.path(dirname(script), "real")
dir.create(folder, showWarnings = FALSE)

export <- function(name, package, item = name, shape = identity) {
  if (!requireNamespace(package, quietly = TRUE)) {
    return(message(sprintf('%s: skipped; install.packages("%s") provides it', name, package)))
  }
  found <- new.env()
  suppressWarnings(data(list = item, package = package, envir = found))
  table <- if (exists(item, found, inherits = FALSE)) found[[item]] else getExportedValue(package, item)
  write.csv(shape(table), file.path(folder, paste0(name, ".csv")), row.names = FALSE, quote = FALSE)
}

for (name in c("cgd", "colon", "diabetic", "flchain", "gbsg", "mgus2", "pbc", "rotterdam", "veteran")) export(name, "survival")
for (name in c("alloauto", "bmt", "channing")) export(name, "KMsurv")
export("lung", "survival", shape = function(x) x[c("time", "status", "sex")])
export("cosmesis94", "npsurv", "cancer", function(x) {
  data.frame(left = x$L, right = x$R, treat = match(x$group, c("RT", "RCT")))
})
export("diabetes_nephropathy", "icenReg", "IR_diabetes")
export("mice", "icenReg", "miceData", function(x) {
  data.frame(day = ifelse(x$l == 0, x$u, x$l), status = as.integer(x$l == 0), group = x$grp)
})
export("rubella", "curstatCI", shape = function(x) {  # freq1 are positive, of freq2 tested
  data.frame(age = rep(x$t, x$freq2), status = as.integer(sequence(x$freq2) <= rep(x$freq1, x$freq2)))
})
