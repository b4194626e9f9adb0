# A spec's own run, and then keys to merge into it, as the fields of Change messages.

change_fields <- function(con, run, changes) {
  if (!is.null(run) && !is_string(run)) stop_input("this must be one run's name", key = "run")
  are_several <- is.character(changes) || is.null(names(changes))
  several <- if (are_several && !is.function(changes)) as.list(changes) else list(changes)
  settings <- lapply(unname(several), function(one) {
    if (!is_string(one) && !(is.list(one) && !is.object(one))) {
      stop_input("a change is a named list or the path of a TOML file", key = "changes")
    }
    list(settings = option_spec_fields(con, one, "changes", "changes"))
  })
  c(if (isTRUE(nzchar(run))) list(list(run = run)), settings)
}
