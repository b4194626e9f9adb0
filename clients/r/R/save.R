#' Save a result as files
#'
#' Writes `summary.json`, `provenance.json`, each table as CSV, `report.html` and `figures/`, as the
#' Python client and the command line do. Numbers keep every digit. Text that a spreadsheet would
#' run as a formula gets an apostrophe in front. With no connection, the report and the figures are
#' left out, and a message says so.
#'
#' @inheritParams report
#' @param folder Where to write. It is made if need be.
#' @return `folder`, invisibly.
#' @examples
#' \dontrun{
#' save_result(cod, "out/cod", language = "fr")
#' }
#' @export
save_result <- function(result, folder, language = "en", con = NULL) {
  check_result(result)
  make_folder(folder)
  records <- list(summary = summary_record(result$summary), provenance = result$provenance)
  for (name in names(records)) {
    text <- paste0(json_text(records[[name]], pretty = TRUE), "\n")
    write_utf8(text, file.path(folder, paste0(name, ".json")))
  }
  for (name in names(result$tables)) {
    write_utf8(csv_text(result$tables[[name]]), file.path(folder, paste0(basename(name), ".csv")))
  }
  if (is.null(con) && !is_open(result_connection(result))) {
    message("The report and its figures are left out, since they need the server. Give `con`.")
  } else {
    save_report(fetch_report(result, language, con), folder)
  }
  invisible(folder)
}

save_report <- function(report, folder) {
  write_utf8(report$html, file.path(folder, "report.html"))
  make_folder(file.path(folder, "figures"))
  for (name in names(report$figures)) {
    write_utf8(report$figures[[name]], file.path(folder, "figures", paste0(name, ".svg")))
  }
}

make_folder <- function(folder) {
  check_path(folder, "folder")
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder) || file.access(folder, 2) != 0) stop_input("cannot be written to", folder)
}

# A repeated field is an array in JSON even when it has one value.
summary_record <- function(summary) {
  repeated <- names(Filter(function(field) field$repeated, fields_of("baranov.v1.Summary")))
  listed <- names(summary) %in% repeated
  replace(summary, listed, lapply(summary[listed], as.list))
}
