# Fit a SAM folder with the stockassessment package, and time it.
#
#   Rscript sam.R FOLDER REPEATS
#
# SAM begins from its own starting values, with those of overrides.csv if there is one.
# Standard output is one JSON object, with fields as in tmb/fit.R.

args <- commandArgs(trailingOnly = TRUE)
if (length(args) != 2) stop("usage: Rscript sam.R FOLDER REPEATS", call. = FALSE)
sink(stderr())
library(stockassessment)

path <- function(name) file.path(args[1], name)
table_of <- function(name) read.ices(path(paste0(name, ".dat")))
data <- setup.sam.data(
  surveys = table_of("survey"), residual.fleet = table_of("cn"), prop.mature = table_of("mo"),
  stock.mean.weight = table_of("sw"), catch.mean.weight = table_of("cw"),
  dis.mean.weight = table_of("dw"), land.mean.weight = table_of("lw"), prop.f = table_of("pf"),
  prop.m = table_of("pm"), natural.mortality = table_of("nm"), land.frac = table_of("lf"))
conf <- loadConf(data, path("model.cfg"), patch = TRUE)
parameters <- defpar(data, conf)
if (file.exists(path("overrides.csv"))) {
  overrides <- read.csv(path("overrides.csv"), stringsAsFactors = FALSE)
  if (any(overrides$role != "start")) stop("only starting values can be overridden", call. = FALSE)
  for (i in seq_len(nrow(overrides))) {
    parameters[[overrides$name[i]]][overrides$index[i] + 1] <- overrides$value[i]
  }
}

seconds <- numeric(as.integer(args[2]))
for (i in seq_along(seconds)) {
  seconds[i] <- system.time(fit <- sam.fit(data, conf, parameters, silent = TRUE))[["elapsed"]]
}
sink()

peak <- grep("^VmHWM:", readLines("/proc/self/status"), value = TRUE)
result <- list(objective = fit$opt$objective,
               converged = fit$opt$convergence == 0 && fit$sdrep$pdHess,
               seconds = I(seconds),
               peak_mb = as.numeric(gsub("[^0-9]", "", peak)) / 1024)
writeLines(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA))
