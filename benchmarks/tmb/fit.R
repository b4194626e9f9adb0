# Fit a TMB template and time it.
#
#   Rscript fit.R TEMPLATE.cpp INPUT.json BUILD_DIR [REPEATS]
#
# INPUT.json is {"data": {...}, "parameters": {...}, "random": [names]}. Nested
# lists are matrices by rows, [] is an empty vector, and "random" may be empty or
# absent. An optional "scale" replaces the default given to nlminb (see below).
#
# Standard output is one JSON object; everything else goes to standard error.
#
#   objective, iterations  from nlminb
#   converged              nlminb succeeded and the Hessian is positive definite
#   max_gradient           largest absolute gradient at the estimate
#   seconds                each repeat's elapsed time: taping, optimisation and
#                          standard errors, but not compiling or reading JSON
#   peak_mb                peak resident memory in MiB, R included (Linux only)
#   report                 {name: {estimate, se}} for each ADREPORT; a matrix is
#                          flattened by columns

# nlminb's first guess at the Hessian is scale^2 times the identity. Log-scale
# assessment parameters have standard errors of about 0.1 to 0.2, and saying so
# halves the iterations of the default scale of 1.
DEFAULT_SCALE <- 7
HESSIAN_STEP <- 1e-5
ENOUGH_SECONDS <- 120  # no further repeat begins after this much fitting
COMPILER_FLAGS <- "-O2"
ONE_THREAD <- c(OMP_NUM_THREADS = "1", OMP_THREAD_LIMIT = "1",
                OPENBLAS_NUM_THREADS = "1", MKL_NUM_THREADS = "1")

rscript <- function(args, ...) system2(file.path(R.home("bin"), "Rscript"), shQuote(args), ...)

# Compile the template unless BUILD_DIR holds a build of the same source and
# headers with the same flags and versions. Load it and return its name.
load_template <- function(template, build_dir) {
  name <- sub("\\.cpp$", "", basename(template))
  dir.create(build_dir, recursive = TRUE, showWarnings = FALSE)
  build_dir <- normalizePath(build_dir, mustWork = TRUE)
  if (build_dir == normalizePath(dirname(template))) {
    stop("BUILD_DIR must not be the template's own directory", call. = FALSE)
  }
  stem <- file.path(build_dir, name)
  library_file <- TMB::dynlib(stem)
  stamp_file <- paste0(stem, ".stamp")
  sources <- c(template, list.files(dirname(template), "\\.hpp$", full.names = TRUE))
  stamp <- paste(paste(tools::md5sum(sources), collapse = " "), COMPILER_FLAGS, getRversion(),
                 packageVersion("TMB"))

  if (!all(file.exists(library_file, stamp_file)) || !identical(readLines(stamp_file), stamp)) {
    unlink(c(stamp_file, library_file, paste0(stem, ".o")))
    stopifnot(file.copy(sources, build_dir, overwrite = TRUE, copy.mode = FALSE))
    message("Compiling ", basename(template), ", which takes a minute or two.")
    # A child process keeps the compiler's output off stdout and the build out of peak_mb.
    code <- sprintf(
      "setwd(%s); TMB::compile(%s, %s, framework = 'TMBad', openmp = FALSE, libtmb = FALSE)",
      deparse(build_dir), deparse(basename(template)), deparse(COMPILER_FLAGS))
    log_file <- paste0(stem, ".log")
    status <- rscript(c("-e", code), stdout = log_file, stderr = log_file)
    if (status != 0) {
      writeLines(readLines(log_file), stderr())
      stop("could not compile ", template, call. = FALSE)
    }
    writeLines(stamp, stamp_file)
  }
  dyn.load(library_file)
  name
}

# jsonlite simplifies nested lists to matrices, but leaves [] and [[], []] as lists.
as_tmb_value <- function(value) {
  if (is.list(value) && length(unlist(value)) == 0) {
    return(if (length(value) == 0) numeric(0) else matrix(0, length(value), 0))
  }
  if (is.numeric(value) || is.logical(value)) storage.mode(value) <- "double"
  value
}

read_input <- function(path) {
  input <- jsonlite::read_json(path, simplifyVector = TRUE, simplifyDataFrame = FALSE)
  list(data = lapply(input[["data"]], as_tmb_value),
       parameters = lapply(input[["parameters"]], as_tmb_value),
       random = unlist(input[["random"]]),
       scale = if (is.null(input[["scale"]])) DEFAULT_SCALE else input[["scale"]])
}

# Forward differences of the exact gradient: half the evaluations of sdreport's
# central differences, for the same standard errors to about five digits.
outer_hessian <- function(model, par) {
  gradient <- as.vector(model$gr(par))
  hessian <- vapply(seq_along(par), function(i) {
    (as.vector(model$gr(replace(par, i, par[i] + HESSIAN_STEP))) - gradient) / HESSIAN_STEP
  }, gradient)
  (hessian + t(hessian)) / 2
}

# One whole fit from the starting values. Nothing carries over between calls.
fit_once <- function(input, dll) {
  # MakeADFun(intern = TRUE) optimises faster, but sdreport then needs a second
  # object for the random effects, and building that takes the gain back.
  model <- TMB::MakeADFun(input$data, input$parameters, random = input$random,
                          DLL = dll, silent = TRUE)
  # nlminb warns at each trial step with no finite objective, then shortens it.
  optimum <- suppressWarnings(nlminb(model$par, model$fn, model$gr, scale = input$scale,
                                     control = list(iter.max = 2000, eval.max = 4000)))
  # Without the report covariance sdreport loops over the reported values in R.
  # That saves memory, but is slower until there are very many of them.
  reported <- sum(vapply(model$env$ADreportDims, prod, 0))
  errors <- TMB::sdreport(model, optimum$par, outer_hessian(model, optimum$par),
                          getReportCovariance = reported <= 500)
  list(optimum = optimum, errors = errors)
}

peak_mb <- function() {
  if (!file.exists("/proc/self/status")) return(NA)
  line <- grep("^VmHWM:", readLines("/proc/self/status"), value = TRUE)
  as.numeric(gsub("[^0-9]", "", line)) / 1024
}

main <- function(args) {
  if (!length(args) %in% 3:4) {
    stop("usage: Rscript fit.R TEMPLATE.cpp INPUT.json BUILD_DIR [REPEATS]", call. = FALSE)
  }
  for (path in args[1:2]) if (!file.exists(path)) stop("no such file: ", path, call. = FALSE)
  if (length(args) == 4 && !grepl("^[1-9][0-9]*$", args[4])) {
    stop("REPEATS must be a positive whole number", call. = FALSE)
  }
  repeats <- if (length(args) == 4) as.integer(args[4]) else 3

  # BLAS and OpenMP read their thread counts when R starts, so start again if need be.
  if (any(Sys.getenv(names(ONE_THREAD)) != ONE_THREAD)) {
    do.call(Sys.setenv, as.list(ONE_THREAD))
    script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)[1])
    quit(status = rscript(c(gsub("~+~", " ", script, fixed = TRUE), args)))
  }

  sink(stderr())
  input <- read_input(args[2])
  dll <- load_template(args[1], args[3])
  seconds <- numeric(0)
  for (i in seq_len(repeats)) {
    if (sum(seconds) > ENOUGH_SECONDS) break
    # system.time collects garbage first, which frees the last repeat's tapes.
    seconds[i] <- system.time(fit <- fit_once(input, dll))[["elapsed"]]
  }
  sink()

  errors <- fit$errors
  report_names <- as.character(unique(names(errors$value)))
  report <- lapply(setNames(report_names, report_names), function(name) {
    rows <- names(errors$value) == name
    list(estimate = I(unname(errors$value[rows])), se = I(unname(errors$sd[rows])))
  })
  result <- list(objective = fit$optimum$objective,
                 converged = fit$optimum$convergence == 0 && errors$pdHess,
                 max_gradient = max(abs(errors$gradient.fixed)),
                 iterations = fit$optimum$iterations,
                 seconds = I(seconds),
                 peak_mb = peak_mb(),
                 report = report)
  writeLines(jsonlite::toJSON(result, auto_unbox = TRUE, digits = NA, na = "null"))
}

main(commandArgs(trailingOnly = TRUE))
