#' Save a result as files
#'
#' Writes `summary.json`, `provenance.json`, each table as CSV, `report.html` and `figures/`, as the
#' Python client and the command line do. Numbers keep every digit. Text that a spreadsheet would
#' run as a formula gets an apostrophe in front. With no connection, the report and the figures are
#' left out, and a message says so. The files of a result that was saved there before are removed.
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
  texts <- lapply(records, function(record) paste0(json_text(record, pretty = TRUE), "\n"))
  names(texts) <- paste0(names(records), ".json")
  texts[sprintf("%s.csv", basename(names(result$tables)))] <- lapply(result$tables, csv_text)
  if (is.null(con) && !is_open(result_connection(result))) {
    message("The report and its figures are left out, since they need the server. Give `con`.")
  } else {
    report <- fetch_report(result, language, con)
    texts[["report.html"]] <- report$html
    texts[sprintf("figures/%s.svg", names(report$figures))] <- as.list(report$figures)
  }
  clear_for(folder, names(texts))
  for (name in names(texts)) {
    make_folder(dirname(file.path(folder, name)))
    write_utf8(texts[[name]], file.path(folder, name))
  }
  invisible(folder)
}

RESULT_FILE <- "^([^/\\\\:]+\\.(csv|json|html)|figures/[^/\\\\:]+\\.svg)$"

# Remove what the last save wrote, which would pass for this job's, and list the new files.
clear_for <- function(folder, names) {
  refuse <- function(path) stop_input("this is not from an earlier result. Save elsewhere", path)
  listing <- file.path(folder, "files.txt")
  earlier <- character()
  if (is_file(listing)) {
    earlier <- readLines(listing, encoding = "UTF-8", warn = FALSE)
    if (!"provenance.json" %in% earlier || !all(grepl(RESULT_FILE, earlier))) refuse(listing)
  }
  for (path in file.path(folder, setdiff(names, earlier))) if (file.exists(path)) refuse(path)
  unlink(file.path(path.expand(folder), earlier), expand = FALSE)
  write_utf8(paste0(sort(names, method = "radix"), "\n", collapse = ""), listing)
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
