#' The result of a job
#'
#' A list of plain R values, which survives [saveRDS()]:
#'
#' * `summary`: `converged`, `verdict`, `objective`, `max_gradient`, `n_fixed`, `n_random`,
#'   `n_observations`, `seconds`, `title`, `warnings`, and whatever the analysis adds.
#' * `tables`: data frames by name, with `NA` for a missing number.
#' * `series` and `parameters`: the two most used of those tables.
#' * `provenance`: the `spec` as it was fitted, `data_digest`, `seed`, and versions of `packages`.
#' * `job_id`.
#'
#' `coef()` and `vcov()` cover the estimated parameters, on their natural scales. The table
#' `parameters` has the fixed and tied ones too, and 95% limits that respect each one's range.
#' `logLik()` is minus the objective, and so includes any priors.
#'
#' @param object A result.
#' @param ... Not used.
#' @return `summary()` returns the element `summary` with the tables `latest` (each series in its
#'   last year), `parameters` and `likelihood`. `coef()` returns a named vector, `vcov()` a matrix,
#'   `nobs()` a count, and `logLik()` an object for [AIC()].
#' @seealso [plot.baranov_result()], [report()], [save_result()]
#' @examples
#' \dontrun{
#' cod <- fit(con, "examples/cod-3ps")
#' summary(cod)
#' cov2cor(vcov(cod))
#' AIC(cod)
#' }
#' @name baranov_result
NULL

result_from <- function(job_id, fields) {
  origin <- fields$provenance
  fields$provenance <- c(
    list(spec = parsed_spec(jsonlite::parse_json(origin$spec_json))),
    origin[setdiff(names(origin), c("spec_json", "packages"))],
    list(packages = unlist(by_name(origin$packages, "name", "version")))
  )
  shortcuts <- fields$tables[intersect(c("series", "parameters"), names(fields$tables))]
  structure(c(job_id = job_id, fields, shortcuts), class = "baranov_result")
}

# In a spec, list() is an empty section, so an empty array must be told from it.
parsed_spec <- function(value) {
  if (identical(value, list())) {
    return(character())
  }
  if (is.list(value)) lapply(value, parsed_spec) else value
}

check_result <- function(result) {
  if (!inherits(result, "baranov_result")) {
    stop_input("this must be a result, from fit(), run() or result()", key = "result")
  }
}

result_table <- function(result, name) {
  result$tables[[name]] %||% stop_input(sprintf("this result has no table `%s`", name))
}

#' @rdname baranov_result
#' @importFrom stats coef
#' @export
coef.baranov_result <- function(object, ...) {
  parameters <- result_table(object, "parameters")
  stats::setNames(parameters$estimate, parameters$name)[result_table(object, "covariance")$name]
}

#' @rdname baranov_result
#' @importFrom stats vcov
#' @export
vcov.baranov_result <- function(object, ...) {
  table <- result_table(object, "covariance")
  matrix(as.double(unlist(table[-1])), nrow(table), dimnames = list(table$name, table$name))
}

#' @rdname baranov_result
#' @importFrom stats logLik
#' @export
logLik.baranov_result <- function(object, ...) {
  figures <- object$summary
  structure(
    -figures$objective,
    df = figures$n_fixed, nobs = figures$n_observations, class = "logLik"
  )
}

#' @rdname baranov_result
#' @importFrom stats nobs
#' @export
nobs.baranov_result <- function(object, ...) object$summary$n_observations
