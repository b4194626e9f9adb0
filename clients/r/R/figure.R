#' One figure of the report, as a file or to restyle
#'
#' `save_figure()` writes it as SVG, PNG or PDF. `figure_spec()` gives its Vega-Lite spec, and
#' `figure_data()` the numbers that it shows.
#'
#' @inheritParams report
#' @param name One of `names(figures(result))`, such as `"ssb"`.
#' @param path A file whose name ends in `.svg`, `.png` or `.pdf`; or in `.json`, for the spec.
#' @return `save_figure()` returns `path`, invisibly. `figure_spec()` returns a list.
#'   `figure_data()` returns a data frame of `panel`, `mark` and `label`, then `x`, and `y` or `low`
#'   and `high`.
#' @examples
#' \dontrun{
#' save_figure(cod, "ssb", "ssb.pdf", language = "fr")
#' subset(figure_data(cod, "ssb"), mark == "line")
#' }
#' @export
save_figure <- function(result, name, path, language = "en", con = NULL) {
  check_path(path, "path")
  format <- tolower(tools::file_ext(path))
  if (!format %in% c("svg", "png", "pdf", "json")) {
    stop_input("a figure's name must end in .svg, .png, .pdf or .json", path)
  }
  writeBin(figure_bytes(result, name, format, language, con), path)
  invisible(path)
}

#' @rdname save_figure
#' @export
figure_spec <- function(result, name, language = "en", con = NULL) {
  jsonlite::parse_json(marked_utf8(rawToChar(figure_bytes(result, name, "json", language, con))))
}

#' @rdname save_figure
#' @export
figure_data <- function(result, name, language = "en", con = NULL) {
  rows <- drawn_rows(figure_spec(result, name, language, con))
  column <- function(key, missing) vapply(rows, function(row) row[[key]] %||% missing, missing)
  texts <- sapply(c("panel", "mark", "label"), column, "", simplify = FALSE)
  as.data.frame(c(texts, sapply(c("x", "y", "low", "high"), column, NA_real_, simplify = FALSE)))
}

figure_bytes <- function(result, name, format, language, con) {
  if (!is_string(name) || !nzchar(name)) stop_input("this must be one name", key = "name")
  report <- fetch_report(result, language, con, figure = name, formats = setdiff(format, "svg"))
  if (format == "svg") charToRaw(report$figures[[1]]) else report$others[[1]]$content
}

# The rows of every layer's data, each with the kind of its mark.
drawn_rows <- function(view) {
  own <- Filter(function(row) !is.null(row[["label"]]), view[["data"]][["values"]])
  inner <- c(view[["vconcat"]], view[["concat"]], view[["layer"]])
  c(
    lapply(own, function(row) c(row, mark = view[["mark"]][["type"]])),
    unlist(lapply(inner, drawn_rows), recursive = FALSE)
  )
}
