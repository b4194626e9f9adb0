#' Diagnose a fit
#'
#' Each begins with a fit, or takes that of a job or a result, and adds its own tables to the fit's.
#' Printing the result shows the main findings.
#'
#' * `osa_residuals()`: one-step-ahead residuals and process residuals.
#' * `retro()`: retrospective peels, and Mohn's rho, which is in `summary$mohns_rho`.
#' * `hindcast()`: the skill, as MASE, of predicting withheld survey years.
#' * `leave_out()`: refits without one survey at a time.
#' * `jitter_starts()`: refits from scattered starting values.
#' * `diagnose()`: all of these and a [self_test()], in one job. A count of 0 leaves one out.
#'
#' @inheritParams fit
#' @param peels How many years to take off, one by one. The default is 5.
#' @param jitters How many scattered starts. The default is 10.
#' @param sd Of the scatter, on each parameter's scale of estimation. The default is 0.3.
#' @param replicates Of the self-test. The default is 20.
#' @return A [result][baranov_result].
#' @seealso [profile_likelihood()], [sensitivity()]
#' @examples
#' \dontrun{
#' retro(cod, peels = 7)$summary$mohns_rho
#' diagnose(con, "examples/cod-3ps", replicates = 0)
#' }
#' @export
diagnose <- function(con, source, ..., peels = NULL, jitters = NULL, replicates = NULL) {
  run(con, source, "diagnose", ..., peels = peels, jitters = jitters, replicates = replicates)
}

#' @rdname diagnose
#' @export
osa_residuals <- function(con, source, ...) run(con, source, "residuals", ...)

#' @rdname diagnose
#' @export
retro <- function(con, source, ..., peels = NULL) run(con, source, "retro", ..., peels = peels)

#' @rdname diagnose
#' @export
hindcast <- function(con, source, ..., peels = NULL) {
  run(con, source, "hindcast", ..., peels = peels)
}

#' @rdname diagnose
#' @export
leave_out <- function(con, source, ...) run(con, source, "leave_out", ...)

#' @rdname diagnose
#' @export
jitter_starts <- function(con, source, ..., jitters = NULL, sd = NULL) {
  run(con, source, "jitter", ..., jitters = jitters, sd = sd)
}

#' Profile the likelihood
#'
#' Refits with one parameter held at each of several values.
#'
#' @inheritParams fit
#' @param parameter The name of an estimated parameter, as in `coef()`.
#' @param values Where to hold it, on its natural scale. The default is eleven values over three
#'   standard errors either way.
#' @return A [result][baranov_result], whose table `profile` has the objective by component.
#' @examples
#' \dontrun{
#' profile_likelihood(cod, parameter = names(coef(cod))[1])$tables$profile
#' }
#' @export
profile_likelihood <- function(con, source, ..., parameter, values = NULL) {
  if (missing(parameter)) stop_input("give this by name, as `parameter = `", key = "parameter")
  run(con, source, "profile", ..., parameter = parameter, values = values)
}

#' Simulate from a fit
#'
#' `simulate_data()` draws new data, into the tables `simulated` and `simulated_truth`.
#' `self_test()` also refits each replicate, and reports bias and the coverage of the intervals.
#'
#' @inheritParams fit
#' @param replicates How many. The default is 1 for `simulate_data()` and 100 for `self_test()`.
#' @param redraw Draw new random effects too.
#' @return A [result][baranov_result].
#' @examples
#' \dontrun{
#' simulate_data(cod, replicates = 10, seed = 2)$tables$simulated
#' self_test(cod, replicates = 50)
#' }
#' @export
simulate_data <- function(con, source, ..., replicates = NULL, redraw = FALSE) {
  run(con, source, "simulate", ..., replicates = replicates, redraw = redraw)
}

#' @rdname simulate_data
#' @export
self_test <- function(con, source, ..., replicates = NULL, redraw = FALSE) {
  run(con, source, "self_test", ..., replicates = replicates, redraw = redraw)
}

#' Fit a spec's sensitivity runs
#'
#' Fits the spec's named runs and its grid, and compares them with the base run.
#'
#' @inheritParams fit
#' @param runs The names of those to fit. The default is all of them.
#' @return A [result][baranov_result], with each run's series in the table `sensitivity` and its AIC
#'   in `comparison`.
#' @seealso [compare()]
#' @examples
#' \dontrun{
#' high_m <- list(natural_mortality = list(values = 0.4))
#' sensitivity(cod, changes = list(runs = list(high_m = high_m)))$tables$comparison
#' }
#' @export
sensitivity <- function(con, source, ..., runs = NULL) {
  run(con, source, "sensitivity", ..., runs = runs)
}
