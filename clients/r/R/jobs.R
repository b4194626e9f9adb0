#' List jobs
#'
#' Your jobs and those shared with you, newest first. Pages are fetched until there are `most` jobs
#' or no more.
#'
#' @param con A connection, from [connect()].
#' @param label Only jobs whose label contains this.
#' @param most How many to list.
#' @param page_size How many to fetch in each call, up to 500.
#' @return A data frame with a row for each job. Its columns are those of [status()], without
#'   `progress`; `shared_with` is a list.
#' @examples
#' \dontrun{
#' subset(jobs(con), state == "failed", c(id, label, failure))
#' }
#' @export
jobs <- function(con, label = "", most = Inf, page_size = 500) {
  if (!is.numeric(most) || !isTRUE(most >= 0)) stop_input("this must be a count", key = "most")
  found <- list()
  request <- list(label = label)
  while (length(found) < most) {
    request$page_size <- min(page_size, most - length(found))
    page <- call_server(con, "ListJobs", request)
    found <- c(found, lapply(page$jobs, status_from))
    if (!nzchar(page$next_page_token)) break
    request$page_token <- page$next_page_token
  }
  listed <- records_frame(found, list(
    id = "", owner = "", label = "", analysis = "", state = "", failure = "",
    submitted_at = 0, started_at = 0, ended_at = 0
  ))
  listed[JOB_TIMES] <- lapply(listed[JOB_TIMES], .POSIXct)
  listed$shared_with <- lapply(found, `[[`, "shared_with")
  listed
}
