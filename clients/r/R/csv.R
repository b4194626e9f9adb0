# A table as CSV that reads back exactly and is safe to open in a spreadsheet.

csv_text <- function(table) {
  rows <- do.call(paste, c(unname(lapply(table, csv_cells)), sep = ","))
  lines <- c(paste(csv_cells(names(table)), collapse = ","), rows)
  # Readers skip a blank line, which is what a lone empty cell would be.
  if (length(table) == 1) lines[!nzchar(lines)] <- '""'
  paste0(lines, "\n", collapse = "")
}

csv_cells <- function(values) {
  if (is.numeric(values)) {
    cells <- tolower(values)
    cells[is.finite(values)] <- exact_text(values[is.finite(values)])
  } else {
    cells <- as_utf8(as.character(values))
    # An apostrophe keeps a spreadsheet from running the text as a formula.
    formula <- grepl("^[\\h\\v]*[-=+@]", cells, perl = TRUE)
    cells[formula] <- paste0("'", cells[formula])
    quoted <- grepl('[",\r\n]', cells)
    cells[quoted] <- sprintf('"%s"', gsub('"', '""', cells[quoted], fixed = TRUE))
  }
  replace(cells, is.na(values), "")
}
