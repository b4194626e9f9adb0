#' Fit a model
#'
#' Maximum likelihood, with standard errors. A fit that does not converge is still a result: look
#' at `summary$converged` and `summary$verdict`.
#'
#' @inheritParams submit
#' @param ... `label`, `seed`, `progress` and the other arguments of [submit()] and [run()].
#' @return A [result][baranov_result].
#' @examples
#' \dontrun{
#' cod <- fit(con, "examples/cod-3ps")
#' subset(cod$series, quantity == "ssb")
#' }
#' @export
fit <- function(con, source, ...) run(con, source, "fit", ...)
