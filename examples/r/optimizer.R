# A (1 + 50) evolution strategy, run with a fixed step size and then with steps from Ratewise.
# Usage: Rscript optimizer.R [URL]
DIMENSIONS <- 10
CHILDREN <- 50
GENERATIONS <- 150

ellipsoid <- function(point) sum(seq_along(point) * point^2)

evolve <- function(sample_steps, report) {
  parent <- rep(3, DIMENSIONS)
  error <- ellipsoid(parent)
  for (generation in seq_len(GENERATIONS)) {
    steps <- sample_steps()
    children <- lapply(steps, function(step) parent + step * rnorm(DIMENSIONS))
    errors <- vapply(children, ellipsoid, numeric(1))
    report(generation, steps, error, errors)
    if (min(errors) < error) {
      parent <- children[[which.min(errors)]]
      error <- min(errors)
    }
  }
  error
}

url <- sub("/$", "", c(commandArgs(trailingOnly = TRUE), "http://127.0.0.1:8051")[1])
token <- Sys.getenv("RATEWISE_TOKEN")
handle <- curl::new_handle(timeout = 30, noproxy = "127.0.0.1,localhost")
curl::handle_setheaders(handle, .list = c(
  list("Content-Type" = "application/json"),
  if (nzchar(token)) list(Authorization = paste("Bearer", token))
))

# Sends the same request, and so the same request id, until answered or 30 seconds are up.
rpc <- function(method, ...) {
  # Without digits = NA, jsonlite rounds to four decimals.
  curl::handle_setopt(handle, postfields = jsonlite::toJSON(list(...), digits = NA))
  address <- paste0(url, "/ratewise.v1.RateService/", method)
  deadline <- Sys.time() + 30
  repeat {
    answer <- tryCatch(curl::curl_fetch_memory(address, handle), error = identity)
    lost <- inherits(answer, "error")
    if (!(lost || answer$status_code == 503) || Sys.time() > deadline) break
    Sys.sleep(0.1)
  }
  if (lost) stop(answer)
  body <- jsonlite::fromJSON(rawToChar(answer$content))
  if (answer$status_code != 200) stop(body$message, call. = FALSE)
  body
}

experiment <- paste0("r-", paste(sample(letters, 20, replace = TRUE), collapse = ""))
invisible(rpc("CreateExperiment", name = experiment, settings = list(
  kind = "KIND_STEP_SIZE",
  parameters = list(list(range = list(low = 1e-9, high = 10))),
  roundSize = CHILDREN,
  budget = CHILDREN * GENERATIONS
)))
sample_steps <- function() rpc("SampleRate", experiment = experiment, count = CHILDREN)$rates
report <- function(generation, steps, parent_error, child_errors) {
  rpc("ReportOutcome",
    experiment = experiment, requestId = generation,
    rates = steps, parentErrors = parent_error, childErrors = child_errors
  )
}

fixed <- evolve(function() rep(0.1, CHILDREN), function(...) NULL)
cat("experiment: ", experiment, "\n", sep = "")
cat("error with a step of 0.1: ", fixed, "\n", sep = "")
cat("error with Ratewise: ", evolve(sample_steps, report), "\n", sep = "")
