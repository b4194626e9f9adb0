#' Run an analysis
#'
#' `submit()` queues a job and returns at once; the job then survives the end of the R session and
#' a restart of the server. `run()` submits and waits, and an interrupt cancels its job.
#'
#' @param con A connection, from [connect()]. If it is left out, as in `fit("examples/cod-3ps")`, a
#'   job or a result uses the connection that it came from, and a model uses one that `connect()`
#'   makes on first use.
#' @param source A [model()] or a spec alone; or a [job()] or a result, whose model and estimates
#'   the server has stored.
#' @param analysis The name of an analysis, such as `"fit"`.
#' @param ... The options of the analysis, by name; an unknown one is refused. A nested option is a
#'   list, and several of them are a list of lists or a data frame. `run()` also passes on `label`,
#'   `seed`, `run`, `changes`, `request_id` and `allow_version_change`.
#' @param label Text by which to find the job in [jobs()].
#' @param seed For all random numbers. The same seed gives the same result.
#' @param run The name of one of the spec's own runs, to use in place of the base run.
#' @param changes Keys to merge into the spec, after `run`: a named list or the path of a TOML file.
#'   Several, in an unnamed list or a vector of paths, are merged in order. A change names a table,
#'   which is looked for as those of the [model()] are.
#' @param request_id Sending the same id and request again gives the same job, not a second one.
#' @param allow_version_change Build on a stored job even if the software has changed since.
#' @param progress `TRUE` for a progress bar, `FALSE` for none, or a function that is given the
#'   job's [status()] at each change.
#' @return `submit()` returns a [job()], and `run()` a [result][baranov_result].
#' @examples
#' \dontrun{
#' queued <- submit(con, "examples/cod-3ps", label = "base case")
#' cod <- result(queued)
#' }
#' @export
submit <- function(con, source, analysis = "fit", ..., label = "", seed = 1, run = NULL,
                   changes = NULL, request_id = NULL, allow_version_change = FALSE) {
  if (missing(source)) {
    source <- con
    con <- implied_connection(source)
  } else if (missing(con)) {
    con <- implied_connection(source)
  }
  check_connection(con)
  request <- list(
    request_id = request_id %||% unique_id(), label = label, seed = seed,
    allow_version_change = allow_version_change, changes = change_fields(con, run, changes),
    analysis = analysis_message(analysis, list(...))
  )
  if (is_stored(source)) {
    request$base_job_id <- job_id_of(source)
  } else {
    request$model <- model_fields(con, source, request$changes)
  }
  job(con, call_server(con, "SubmitJob", request)$job$id)
}

#' @rdname submit
#' @export
run <- function(con, source, analysis = "fit", ..., progress = interactive()) {
  check_progress(progress)
  queued <- submit(con, source, analysis, ...)
  withCallingHandlers(
    result(queued, progress),
    interrupt = function(condition) cancel_quietly(queued)
  )
}

analysis_message <- function(analysis, options, type = "baranov.v1.Analysis") {
  known <- names(fields_of(type))
  if (!is_string(analysis) || !analysis %in% known) {
    stop_input(paste("unknown analysis.", choices_text(known)), key = "analysis")
  }
  to_message(type, stats::setNames(list(options), analysis))
}
