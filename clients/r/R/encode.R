# Plain R values as messages. Each is checked first, since RProtoBuf would silently truncate 2.7,
# send a factor's codes, and turn NA into a number or the text "NA".

encode <- function(type, values) {
  # An error in the argument of an S4 generic would lose its class, so this is evaluated first.
  message <- to_message(type, values)
  RProtoBuf::serialize(message, NULL)
}

# `key` names the place in errors.
to_message <- function(type, values, key = "") {
  if (inherits(values, "Message")) {
    return(values)
  }
  fields <- fields_of(type)
  values <- named_entries(values, key)
  message <- RProtoBuf::new(RProtoBuf::P(type))
  for (name in names(values)) {
    place <- subkey(key, name)
    if (is.null(fields[[name]])) {
      stop_input(paste("unknown option.", choices_text(names(fields))), key = place)
    }
    if (!is.null(values[[name]])) {
      value <- to_field(values[[name]], fields[[name]], place)
      if (length(value) || !fields[[name]]$repeated) message[[name]] <- value
    }
  }
  message
}

to_field <- function(value, field, key) {
  if (field$kind != "message") {
    to_scalars(value, field, key)
  } else if (field$repeated) {
    lapply(seq_along(value), function(k) {
      to_message(field$type, value[[k]], sprintf("%s[%d]", key, k))
    })
  } else {
    to_message(field$type, value, key)
  }
}

to_scalars <- function(value, field, key) {
  refuse <- function(...) stop_input(paste("this must be", ...), key = key)
  if (field$kind == "bytes") {
    return(if (is.raw(value)) value else refuse("a raw vector"))
  }
  if (is.list(value) && all(lengths(value) == 1)) value <- unlist(lapply(value, as.vector))
  if (is.factor(value)) value <- as.character(value)
  if (!field$repeated && length(value) != 1) refuse("a single value")
  if (!length(value)) {
    return(NULL)
  }
  if (!is.atomic(value)) refuse("a vector")
  if (any(is.na(value) & !is.nan(value))) refuse("given without NA")
  switch(field$kind,
    string = if (is.character(value)) as_utf8(as.vector(value), key) else refuse("text"),
    bool = if (is.logical(value)) as.vector(value) else refuse("TRUE or FALSE"),
    double = ,
    float = if (is.numeric(value)) as.double(value) else refuse("a number"),
    enum = {
      choices <- field$choices[names(field$choices) != "unspecified"]
      if (!all(value %in% names(choices))) refuse("one of", toString(names(choices)))
      unname(choices[value])
    },
    whole_numbers(value, field$kind, refuse)
  )
}

whole_numbers <- function(value, kind, refuse) {
  most <- c(int32 = 2^31 - 1, uint32 = 2^32 - 1, int64 = 2^53, uint64 = 2^53)[[kind]]
  least <- if (startsWith(kind, "u")) 0 else -most
  if (!is.numeric(value) || !isTRUE(all(value == round(value) & value >= least & value <= most))) {
    refuse(sprintf("a whole number from %.0f to %.0f", least, most))
  }
  as.double(value)
}

named_entries <- function(values, key) {
  labels <- names(values)
  if (length(values) && (is.null(labels) || anyNA(labels) || !all(nzchar(labels)))) {
    stop_input("each value needs a name", key = key)
  }
  if (anyDuplicated(labels)) {
    stop_input("this is given twice", key = subkey(key, labels[anyDuplicated(labels)]))
  }
  as.list(values)
}

subkey <- function(key, name) if (nzchar(key)) sprintf("%s.%s", key, name) else name

choices_text <- function(names) {
  if (length(names)) paste("Choose from", toString(names)) else "There are none here"
}
