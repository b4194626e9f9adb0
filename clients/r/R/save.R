#' Save a result as files
#'
#' Writes `summary.json`, `provenance.json`, each table as CSV, `report.html` and `figures/`, as the
#' Python client and the command line do. Numbers keep every digit. Text that a spreadsheet would
#' run as a formula gets an apostrophe in front. With no connection, the report and the figures are
#' left out, and a message says so. The files of a result that was saved there before are removed.
#' The tables are written first. `save_tables()` stops there, which is quicker.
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
  save_tables(result, folder)
  if (is.null(con) && !is_open(result_connection(result))) {
    message("The report and its figures are left out, since they need the server. Give `con`.")
    return(invisible(folder))
  }
  report <- fetch_report(result, language, con)
  texts <- list(report.html = report$html)
  texts[sprintf("figures/%s.svg", names(report$figures))] <- as.list(report$figures)
  refuse_to_overwrite(folder, names(texts))
  write_listing(folder, c(listed_files(folder), names(texts)))
  write_texts(folder, texts)
}

#' @rdname save_result
#' @export
save_tables <- function(result, folder) {
  check_result(result)
  make_folder(folder)
  records <- list(summary = summary_record(result$summary), provenance = result$provenance)
  texts <- lapply(records, function(record) paste0(json_text(record, pretty = TRUE), "\n"))
  names(texts) <- paste0(names(records), ".json")
  texts[sprintf("%s.csv", basename(names(result$tables)))] <- lapply(result$tables, csv_text)
  clear_for(folder, names(texts))
  write_texts(folder, texts)
}

write_texts <- function(folder, texts) {
  for (name in names(texts)) {
    make_folder(dirname(file.path(folder, name)))
    write_utf8(texts[[name]], file.path(folder, name))
  }
  invisible(folder)
}

RESULT_FILE <- "^([^/\\\\:]+\\.(csv|json|html)|figures/[^/\\\\:]+\\.svg)$"

# Remove what the last save wrote, which would pass for this job's, and list the new files.
clear_for <- function(folder, names) {
  earlier <- listed_files(folder)
  refuse_to_overwrite(folder, setdiff(names, earlier))
  unlink(file.path(path.expand(folder), earlier), expand = FALSE)
  write_listing(folder, names)
}

listed_files <- function(folder) {
  listing <- file.path(folder, "files.txt")
  if (!is_file(listing)) {
    return(character())
  }
  names <- readLines(listing, encoding = "UTF-8", warn = FALSE)
  if (!"provenance.json" %in% names || !all(grepl(RESULT_FILE, names))) {
    refuse_to_overwrite(folder, "files.txt")
  }
  names
}

refuse_to_overwrite <- function(folder, names) {
  for (path in file.path(folder, names)) {
    if (file.exists(path)) stop_input("this is not from an earlier result. Save elsewhere", path)
  }
}

write_listing <- function(folder, names) {
  text <- paste0(sort(names, method = "radix"), "\n", collapse = "")
  write_utf8(text, file.path(folder, "files.txt"))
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
