#' Reference points, projections and harvest rules
#'
#' * `refpoints()`: the spec's reference points, and the stock's status.
#' * `project()`: the spec's section `projection` and its decision table, with the reference points.
#' * `mse()`: the spec's section `mse`, which tests harvest rules in closed-loop simulation.
#'
#' A job or a result keeps its estimates if `changes` touches only the advice, so other options can
#' be tried without fitting again.
#'
#' @inheritParams fit
#' @param draws How many carry the uncertainty. The default is 2000 from a fit, or all those of a
#'   posterior.
#' @param posterior Whether to rest on the posterior. By default so if the spec has a section
#'   `sampling` or `ensemble`, or if the source is from [sample_posterior()].
#' @param replicates How many. The default is that of the spec.
#' @return A [result][baranov_result]. Its main tables are `reference_points`; `projection` and
#'   `decision`; and `mse_series`.
#' @examples
#' \dontrun{
#' quotas <- list(projection = list(sweep = list(catch = c(0, 1000, 2000))))
#' project(cod, changes = quotas)$tables$decision
#' }
#' @export
refpoints <- function(con, source, ..., draws = NULL, posterior = NULL) {
  run(con, source, "refpoints", ..., draws = draws, posterior = posterior)
}

#' @rdname refpoints
#' @export
project <- function(con, source, ..., draws = NULL, posterior = NULL) {
  run(con, source, "project", ..., draws = draws, posterior = posterior)
}

#' @rdname refpoints
#' @export
mse <- function(con, source, ..., replicates = NULL, posterior = NULL) {
  run(con, source, "mse", ..., replicates = replicates, posterior = posterior)
}
