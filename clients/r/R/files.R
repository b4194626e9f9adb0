# Reading the files that a user points at.

TABLE_FILES <- "\\.(csv|tsv|txt|tab|prn|dat|low|xlsx|xlsm|xls|ods)$"

check_path <- function(path, key) {
  if (!is_string(path) || !nzchar(path)) stop_input("this must be one path", key = key)
}

is_file <- function(path) utils::file_test("-f", path)

readable_file <- function(path) {
  if (!is_file(path)) stop_input("cannot be read: there is no such file", path)
  if (file.access(path, 4) != 0) stop_input("cannot be read: permission denied", path)
  path
}

read_bytes <- function(path, most_bytes) {
  size <- file.size(readable_file(path))
  check_size(size, most_bytes, path)
  readBin(normalizePath(path), "raw", size)
}
