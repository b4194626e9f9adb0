#' The R client of Baranov
#'
#' [connect()] to a server, describe a stock as a [model()], [check()] it, and [fit()] it. The
#' [result][baranov_result] is a plain list of data frames. For work that should outlast the R
#' session, [submit()] a job and come back to it with [job()]. Failures are
#' [classed errors][baranov_error].
#'
#' A result is the start of further work: [diagnose()], [profile_likelihood()], [simulate_data()],
#' [sensitivity()], [compare()], [sample_posterior()], [refpoints()], [project()] and [mse()].
#' [import_model()] and [init_model()] write a first spec.
#'
#' @examples
#' \dontrun{
#' con <- connect("127.0.0.1:50051")
#' cod <- fit(con, "examples/cod-3ps")
#' cod$series
#' }
#' @keywords internal
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  root <- system.file("proto", package = pkgname)
  RProtoBuf::readProtoFiles2(list.files(root, "\\.proto$", recursive = TRUE), protoPath = root)
}

`%||%` <- function(value, fallback) if (is.null(value)) fallback else value
