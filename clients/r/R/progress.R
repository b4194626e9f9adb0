# One line on the console that follows a job.

BAR_WIDTH <- 20

check_progress <- function(progress) {
  if (!(isTRUE(progress) || isFALSE(progress) || is.function(progress))) {
    stop_input("this must be TRUE, FALSE or a function", key = "progress")
  }
}

progress_bar <- function() {
  began <- seconds_now()
  width <- 0
  draw <- function(line, ending = "") {
    line <- strtrim(line, getOption("width") - 1)
    message("\r", format(line, width = width), ending, appendLF = FALSE)
    width <<- nchar(line, "width")
  }
  list(
    show = function(status) draw(progress_line(status, seconds_now() - began)),
    clear = function() draw("", "\r")
  )
}

progress_line <- function(status, seconds) {
  progress <- status$progress
  cells <- seq_len(BAR_WIDTH)
  known <- progress$total > 0
  # Where the total is not known, a short block moves along.
  filled <- if (known) {
    cells <= BAR_WIDTH * progress$done / progress$total
  } else {
    (cells - 1 - progress$done) %% BAR_WIDTH < 3
  }
  paste0(
    sprintf("[%s] %.0f s, ", paste(ifelse(filled, "=", " "), collapse = ""), seconds),
    if (nzchar(progress$stage)) progress$stage else status$state,
    if (known) sprintf(" %d/%d", progress$done, progress$total),
    sprintf(": objective %.4f", progress$objective),
    sprintf(", gradient %.1e", progress$max_gradient)
  )
}
