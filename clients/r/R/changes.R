# A spec's own run, and then keys to merge into it, as the fields of Change messages.

change_fields <- function(con, run, changes) {
  if (!is.null(run) && !is_string(run)) stop_input("this must be one run's name", key = "run")
  are_several <- is.character(changes) || is.null(names(changes))
  several <- if (are_several && !is.function(changes)) as.list(changes) else list(changes)
  labels <- if (length(several) > 1) sprintf("changes[%d]", seq_along(several)) else "changes"
  settings <- lapply(seq_along(several), function(k) {
    list(settings = settings_fields(con, several[[k]], labels[k]))
  })
  c(if (isTRUE(nzchar(run))) list(list(run = run)), settings)
}

# `label` is what a list is called in messages.
settings_fields <- function(con, change, label) {
  if (!is_string(change) && !(is.list(change) && !is.object(change))) {
    stop_input("a change is a named list or the path of a TOML file", key = "changes")
  }
  spec <- read_spec(change, channel_of(con)$most_bytes, label)
  if (length(spec$tables)) {
    message <- "a change cannot hold a table. Give it in model(tables = ), and its name here"
    stop_input(message, label, names(spec$tables)[1])
  }
  spec$fields
}
