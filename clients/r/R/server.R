#' What a server offers
#'
#' @param con A connection, from [connect()].
#' @return `server_info()` returns a list of `version`, `user` (empty on a server without users),
#'   `workers` and the named vector `limits`.
#'
#'   `plugins()` returns a list of `components`, a data frame of the formulas that a spec can
#'   choose; `options`, a data frame of their keys; `failures`, which says why each plugin that
#'   did not load did not; and `spec_schema`, the text of a JSON Schema of the spec, for editors.
#' @examples
#' \dontrun{
#' server_info(con)$limits[["task_seconds"]]
#' subset(plugins(con)$options, kind == "recruitment" & component == "ricker")
#' }
#' @export
server_info <- function(con) call_server(con, "DescribeServer")

#' @rdname server_info
#' @export
plugins <- function(con) {
  reply <- call_server(con, "ListPlugins")
  components <- lapply(reply$components, function(one) {
    c(one[c("kind", "name", "description")], package = one$package$name, one$package["version"])
  })
  options <- lapply(reply$components, function(one) {
    lapply(one$options, c, kind = one$kind, component = one$name)
  })
  texts <- function(...) sapply(c(...), function(name) "", simplify = FALSE)
  list(
    components = records_frame(
      components, texts("kind", "name", "description", "package", "version")
    ),
    options = records_frame(
      unlist(options, recursive = FALSE),
      texts("kind", "component", "name", "type", "default_value", "description")
    ),
    failures = vapply(reply$failures, function(one) paste0(one$package, ": ", one$reason), ""),
    spec_schema = reply$spec_schema
  )
}
