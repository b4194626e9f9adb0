# A server of one's own on loopback, behind a token that nobody else has. It stops by itself when
# this process ends. Returns its address, token and pid.
start_private_server <- function() {
  refuse <- function(...) stop(baranov_error(paste(...), "UNAVAILABLE", "unavailable"))
  if (!nzchar(Sys.which("baranov")) || .Platform$OS.type != "unix") {
    refuse(
      "Give a server's address, or set BARANOV_SERVER.",
      "A private server needs Linux or macOS, and the command `baranov` on the PATH."
    )
  }
  # With setsid, Ctrl-C stops a call and not the server. With "&", closing the pipe does not wait.
  detach <- if (nzchar(Sys.which("setsid"))) "setsid"
  command <- baranov_command("serve --private-to", Sys.getpid(), "</dev/null &")
  output <- pipe(paste(detach, command), "r")
  on.exit(close(output))
  announcement <- readLines(output, n = 1)
  if (!length(announcement)) refuse("The private server did not start. Its error is printed above.")
  jsonlite::parse_json(announcement)
}

# R puts the system's libraries first on LD_LIBRARY_PATH, where a Python from pyenv or conda would
# find the wrong libpython. The command gets only the user's own entries.
baranov_command <- function(...) {
  script <- file.path(R.home("etc"), "ldpaths")
  added_by_r <- if (is_file(script)) {
    ask <- sprintf('unset LD_LIBRARY_PATH; . %s; echo "$LD_LIBRARY_PATH"', shQuote(script))
    system(ask, intern = TRUE)
  }
  entries <- function(path) unlist(strsplit(as.character(path), ":", fixed = TRUE))
  own <- paste(setdiff(entries(Sys.getenv("LD_LIBRARY_PATH")), entries(added_by_r)), collapse = ":")
  paste(paste0("env LD_LIBRARY_PATH=", shQuote(own)), shQuote(Sys.which("baranov")), ...)
}
