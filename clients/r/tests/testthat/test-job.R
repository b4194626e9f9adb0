test_that("a job can be watched, found again by its id, and deleted", {
  con <- connect_as()
  queued <- submit(con, stock_spec(), label = "\u00e9t\u00e9")
  states <- character()
  last <- watch(queued, function(status) states <<- c(states, status$state))
  expect_identical(tail(states, 1), "succeeded")
  expect_identical(last$label, "\u00e9t\u00e9")
  expect_s3_class(last$ended_at, "POSIXct")
  disconnect(con)

  again <- job(connect_as(), queued$id)
  expect_identical(result(again)$series, stock_fit()$series)
  delete(again)
  error <- expect_error(status(again), class = "baranov_access_error")
  expect_identical(error$reason, "JOB_NOT_FOUND")
})

test_that("a deletion whose answer was lost still succeeds", {
  con <- connect_as()
  attempts <- 0
  losing_the_first_answer <- function(channel, method, request, receive) {
    attempts <<- attempts + 1
    status <- grpc_unary(channel, method, request, function(response) NULL)
    if (attempts == 1) lost_status("cut") else status
  }
  request <- list(job_id = submit(con, list(title = "empty"))$id)
  expect_silent(call_patiently(con, "DeleteJob", request, losing_the_first_answer, identity))
  expect_identical(attempts, 2)
  expect_error(delete(job(con, request$job_id)), class = "baranov_access_error")
})

test_that("a request id repeats a job, and set.seed() does not", {
  con <- connect_as()
  ids <- replicate(2, submit(con, stock_fit(), request_id = "once")$id)
  expect_identical(ids[1], ids[2])
  error <- expect_error(submit(con, stock_fit(), request_id = "once", seed = 2))
  expect_identical(error$reason, "REQUEST_ID_REUSED")

  ids <- replicate(2, {
    set.seed(1)
    submit(con, stock_fit())$id
  })
  expect_false(ids[1] == ids[2])
})

test_that("a stored job or result is a source, and brings its connection", {
  expected <- stock_fit()$summary$objective
  expect_equal(fit(stock_fit(), allow_version_change = TRUE)$summary$objective, expected)
  expect_equal(fit(job(connect_as(), stock_fit()))$summary$objective, expected)
})

test_that("jobs are listed by pages, newest first", {
  con <- connect_as()
  ids <- replicate(5, submit(con, list(title = "empty"), label = "paged")$id)
  expect_identical(jobs(con, "paged", page_size = 2)$id, rev(ids))
  expect_identical(jobs(con, "paged", most = 3, page_size = 2)$id, rev(ids)[1:3])
  expect_named(jobs(con, "no such label"), names(jobs(con)))
})

test_that("a job is private until it is shared", {
  own <- job(connect_as(), stock_fit())
  other <- job(connect_as("second"), own$id)
  expect_error(result(other), class = "baranov_access_error")
  expect_identical(share(own, "second")$shared_with, "second")
  expect_identical(status(other)$owner, "first")
  expect_identical(expect_error(delete(other))$reason, "NOT_OWNER")
  expect_identical(expect_refused(share(own, "third"), "no user")$problems$key, "users")
  share(own)
  expect_error(status(other), class = "baranov_access_error")
})

test_that("an interrupt cancels the job of fit(), but not that of result()", {
  con <- connect_as()
  interrupted <- function(call) tryCatch(call, interrupt = function(condition) "interrupted")
  press_control_c <- function(status) tools::pskill(Sys.getpid(), tools::SIGINT)

  slow <- submit(con, slow_spec())
  expect_identical(interrupted(result(slow, press_control_c)), "interrupted")
  expect_identical(
    interrupted(fit(con, stock_spec(), label = "stopped", progress = press_control_c)),
    "interrupted"
  )
  expect_identical(jobs(con, "stopped")$state, "cancelled")
  expect_true(status(slow)$state %in% c("queued", "running"))
  expect_identical(cancel(slow)$state, "cancelled")
  expect_identical(expect_error(result(slow), class = "baranov_job_error")$reason, "CANCELLED")
})

test_that("waiting goes on through a restart of the server, for as long as there is patience", {
  impatient <- connect_as(patience = 0.3)
  restarted <- FALSE
  restart <- function(status) {
    if (restarted) {
      return()
    }
    restarted <<- TRUE
    stop_server(tools::SIGKILL)
    expect_error(jobs(impatient), "cannot be reached", class = "baranov_unavailable_error")
    launch_server(sub(".*:", "", server$address))
  }
  found <- fit(connect_as(), stock_spec(), progress = restart)
  expect_identical(found$series, stock_fit()$series)
})

test_that("the progress bar shows the stage, and clears itself", {
  drawn <- capture_messages(fit(connect_as(), stock_spec(), progress = TRUE))
  expect_match(drawn[1], "^\r\\[[= ]{20}\\]")
  expect_match(tail(drawn, 1), "^\r +\r$")
  halfway <- list(progress = list(stage = "peeling", done = 2L, total = 4L, objective = 1.5))
  expect_identical(
    progress_line(halfway, 3), "[==========          ] 3 s, peeling 2/4: objective 1.5000"
  )
})
